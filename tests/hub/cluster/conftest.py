from contextlib import ExitStack

import pytest

from bench.servers.postgres import Postgres
from bench.servers.redis import Redis
from tests.support.cluster import servers_in


@pytest.fixture(scope="session")
def pair(tmp_path_factory, postgres, redis, lab_variables):
    """Two servers, for the tests that break nothing."""
    options = {"database": postgres.new_database(), "redis": redis.url, "variables": lab_variables}
    with servers_in(tmp_path_factory.mktemp("pair"), 2, **options) as servers:
        yield servers
        assert [server.stop() for server in servers] == [0, 0]


@pytest.fixture
def start_servers(tmp_path, postgres, redis):
    """Starts servers of the test's own. Unless told otherwise, all of them share a new database."""
    with ExitStack() as stack:
        usual = {"database": postgres.new_database(), "redis": redis.url, "lock_lease": 2}
        folders = (tmp_path / str(number) for number in range(9))

        def start(count, **options):
            (folder := next(folders)).mkdir()
            return stack.enter_context(servers_in(folder, count, **usual | options))

        start.database = usual["database"]
        yield start


@pytest.fixture
def own_redis():
    with Redis() as server:
        yield server


@pytest.fixture
def own_postgres():
    with Postgres() as server:
        yield server
