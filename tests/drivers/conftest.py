import pytest

from tests.drivers.rig import Rig


@pytest.fixture
def rig(monkeypatch):
    return Rig(monkeypatch)
