"""Everything in this folder runs once on a data folder, and once on PostgreSQL."""

import pytest

from hub.backends import opened
from hub.hosting.loading import load_extensions
from hub.settings import Settings
from tests.support.cluster import servers_in


@pytest.fixture(scope="session", params=["embedded", "cluster"])
def new_storage(request, tmp_path_factory):
    if request.param == "embedded":
        return dict
    postgres, redis = map(request.getfixturevalue, ("postgres", "redis"))
    return lambda: {"database": postgres.new_database(), "redis": redis.url}


@pytest.fixture
def settings(new_storage, tmp_path):
    return Settings(data=tmp_path, **new_storage())


@pytest.fixture
def extension_tables(settings):
    return load_extensions(settings).tables()


@pytest.fixture
async def backend(settings, extension_tables):
    async with opened(settings, extension_tables) as backend:
        yield backend


@pytest.fixture(scope="session")
def hub(new_storage, tmp_path_factory):
    with servers_in(
        tmp_path_factory.mktemp("contract"), 1, idle_timeout=0, **new_storage()
    ) as nodes:
        yield nodes[0]
