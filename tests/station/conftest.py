import contextlib

import pytest

from tests.monitor.conftest import browser_tab, visit  # noqa: F401
from tests.station.served import station_in


@pytest.fixture
def open_station(tmp_path):
    """Opens a station on `tmp_path / "bay"`. The arguments are those of `station_in`, after the folder."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(station_in(tmp_path, *arguments, **options))
