import pytest

from tests.opcua.plc import Plc


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    """One server for a module's tests, which add nodes of their own and leave the pump alone."""
    with Plc(tmp_path_factory.mktemp("plc")) as server:
        yield server


@pytest.fixture
def own_plc(tmp_path):
    with Plc(tmp_path / "plc") as server:
        yield server
