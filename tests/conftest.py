import gc
import os
import signal
import uuid

import pytest
from hypothesis import HealthCheck, settings

from bench.servers.daemon import MissingProgram
from bench.servers.postgres import Postgres
from bench.servers.redis import Redis
from hub_client import connect_calls
from tests.support import kanban, lab, wire
from tests.support.bucket import moto
from tests.support.documents import Gate
from tests.support.hub_process import TOKEN, HubProcess
from tests.support.web import browser

SHARED_HUBS = {"hub", "lab_hub", "start_own"}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell's background job ignores SIGINT, and so would the programs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption(
        "--on-cluster", action="store_true", help="put the shared hubs on PostgreSQL and Redis"
    )
    parser.addoption(
        "--shared-hubs-only",
        action="store_true",
        help="leave out the tests that --on-cluster does not change",
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--on-cluster"):
        items[:] = [item for item in items if not item.get_closest_marker("embedded")]
    if config.getoption("--shared-hubs-only"):
        items[:] = [item for item in items if SHARED_HUBS.intersection(item.fixturenames)]


def pytest_collection_finish():
    gc.freeze()  # Or each full collection would go through all modules and thousands of tests.


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """A test that lacks a server is skipped, and says which. In CI no test may be."""
    if call.excinfo is not None and call.excinfo.errisinstance(MissingProgram):
        skip = pytest.skip.Exception(str(call.excinfo.value), _use_item_location=True)
        call.excinfo = pytest.CallInfo.from_call(lambda: _throw(skip), call.when).excinfo
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"a skip is a failure in CI: {report.longrepr}"
    return report


def _throw(error):
    raise error


@pytest.fixture(scope="session")
def postgres():
    """For the tests that need only a database of their own."""
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    with Redis() as server:
        yield server


@pytest.fixture(scope="session")
def bucket():
    """An S3 server with the bucket `blobs`."""
    with moto() as server:
        yield server


def backend_of(request):
    if not request.config.getoption("--on-cluster"):
        return {}
    postgres, redis = map(request.getfixturevalue, ("postgres", "redis"))
    return {"database": postgres.new_database(), "redis": redis.url}


@pytest.fixture
def start_own(request, start_hub):
    """As `start_hub`, and on a cluster if the shared hubs are."""
    return lambda **options: start_hub(**backend_of(request) | options)


@pytest.fixture(scope="session")
def hub(request, tmp_path_factory):
    """One hub with default settings, for the tests that need only a workspace of their own."""
    process = HubProcess(tmp_path_factory.mktemp("hub"), **backend_of(request)).start()
    try:
        yield process
        assert process.stop() == 0
        assert "Traceback" not in process.log
    finally:
        process.kill()


@pytest.fixture(scope="session")
def lab_variables(tmp_path_factory):
    return lab.install(tmp_path_factory.mktemp("installed"))


@pytest.fixture(scope="session")
def kanban_variables(tmp_path_factory):
    return kanban.install(tmp_path_factory.mktemp("example"))


@pytest.fixture(scope="session")
def lab_hub(request, tmp_path_factory, lab_variables):
    """As `hub`, with the extension `lab`. Only `lab.fail` may leave a traceback in its log."""
    folder = tmp_path_factory.mktemp("lab")
    process = HubProcess(folder, variables=lab_variables, **backend_of(request)).start()
    try:
        yield process
        assert process.stop() == 0
        failures = [line for line in process.log.splitlines() if " ERROR " in line]
        assert all(line.endswith("the operation 'lab.fail' failed") for line in failures), failures
    finally:
        process.kill()


@pytest.fixture
async def web(hub):
    async with browser(hub) as client:
        yield client


@pytest.fixture
async def admin(hub):
    async with connect_calls(hub.url, token=TOKEN) as connection:
        yield connection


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
def gate(tmp_path):
    yield (gate := Gate(tmp_path / "gate"))
    gate.open()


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
