import pytest

from hub_client import connect
from tests.support.hub_process import TOKEN


@pytest.fixture
async def canvas(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as client:
        yield client
        for each in await client.notebooks.list():
            await client.notebooks.shutdown(each["notebook"])


@pytest.fixture
async def book(canvas):
    return (await canvas.notebooks.create(sources=[]))["notebook"]


@pytest.fixture
def folder(hub, slug):
    (path := hub.data / "notebooks" / slug).mkdir(parents=True, exist_ok=True)
    return path
