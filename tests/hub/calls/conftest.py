import pytest

from hub_client import connect_calls
from tests.support.hub_process import sign
from tests.support.lab import make_lab


@pytest.fixture
def hub(lab_hub):
    return lab_hub


@pytest.fixture(params=["local", "spoke"])
async def lab(request, hub, slug):
    """The name of a namespace with the lab's operations, in the hub or in a spoke."""
    if request.param == "local":
        yield "lab"
        return
    async with connect_calls(hub.url, token=sign("spoke", scopes=[f"spoke:{slug}"])) as spoke:
        await spoke.serve(make_lab(slug))
        yield slug
