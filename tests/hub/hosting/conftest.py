import pytest

from tests.conftest import backend_of
from tests.support import probe
from tests.support.hub_process import HubProcess


@pytest.fixture(scope="session")
def probe_variables(tmp_path_factory):
    return probe.install(tmp_path_factory.mktemp("installed"))


@pytest.fixture(scope="session")
def hub(request, tmp_path_factory, probe_variables):
    """With the extension `probe`, whose faults leave tracebacks in its log."""
    options = {"variables": probe_variables, "probe_key": "open-sesame-42", **backend_of(request)}
    process = HubProcess(tmp_path_factory.mktemp("probe"), **options).start()
    try:
        yield process
        assert process.stop() == 0
    finally:
        process.kill()
