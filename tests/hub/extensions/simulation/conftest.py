import pytest

from hub_client import connect
from tests.support.hub_process import TOKEN
from tests.support.models import fmu


@pytest.fixture
async def canvas(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as client:
        yield client


@pytest.fixture
async def model(canvas):
    return (await canvas.simulation.upload(fmu(), name="Pump.fmu"))["model"]
