import uuid

import pytest
from hypothesis import HealthCheck, settings

from tests.support import wire
from tests.support.hub_process import HubProcess

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def hub(tmp_path_factory):
    """One hub with default settings, for the tests that need only a workspace of their own."""
    process = HubProcess(tmp_path_factory.mktemp("hub")).start()
    try:
        yield process
        assert process.stop() == 0
        assert "Traceback" not in process.log
    finally:
        process.kill()


@pytest.fixture
def start_hub(tmp_path):
    """Starts a hub of the test's own, with the given settings."""
    started = []

    def start(**options):
        started.append(HubProcess(tmp_path / f"hub-{len(started)}", **options))
        return started[-1].start()

    yield start
    for process in started:
        process.kill()
    for process in started:
        assert "Traceback" not in process.log


@pytest.fixture
def slug():
    return f"w-{uuid.uuid4().hex[:12]}"


@pytest.fixture(params=["json", "msgpack"])
def codec(request):
    return request.param


@pytest.fixture(autouse=True)
async def _cut_wires():
    yield
    await wire.cut_all()
