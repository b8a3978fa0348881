"""What an operation declares with `Tool`, on both transports."""

import pytest

from hub.gateways.mcp.tools import PAGE_BYTES
from tests.support.agents import agent, use
from tests.support.packages import install

GARDEN = '''
from hub.api import Access, Extension, Tool

garden = Extension("garden")
ANYONE = Access()

@garden.subscription(access=ANYONE)
async def water():
    yield {"done": False}

WATER = Tool(name="water", open_world=True, instructions="Water often.")

@garden.mutation(access=ANYONE, tool=WATER)
async def water_all() -> dict:
    """Water every bed."""
    return {"done": True}

@garden.query(access=ANYONE, tool=Tool(listed=False, paged=True, defaults={"limit": 5}))
async def beds(limit: int = 100, max_bytes: int | None = None) -> dict:
    return {"limit": limit, "max_bytes": max_bytes}

@garden.query(access=ANYONE, tool=Tool(listed=False, image=True))
async def photo() -> dict:
    return {"base64": "AAAA", "media_type": "image/png"}
'''


@pytest.mark.parametrize("transport", ["http", "stdio"])
async def test_an_extension_decides_how_its_operations_are_offered(start_hub, tmp_path, transport):
    site = install(
        tmp_path / "site", "garden", GARDEN, {"canvas_hub.extensions": "g = garden:garden"}
    )
    hub = start_hub(variables={"PYTHONPATH": str(site)})
    async with agent(hub, transport) as client:
        assert "Water often." in client.instructions
        tools = {each.name: each for each in (await client.list_tools()).tools}
        assert [name for name in tools if name.startswith("garden")] == ["garden_water"]
        assert tools["garden_water"].annotations.open_world_hint
        assert "garden" in tools["operations_call"].description

        assert await use(client, "garden_water") == {"done": True}
        assert await use(client, "operations_call", operation="garden.water") == {"done": True}
        assert await use(client, "garden_beds") == {"limit": 5, "max_bytes": PAGE_BYTES}
        assert await use(client, "garden_beds", limit=7, max_bytes=9) == {
            "limit": 7,
            "max_bytes": 9,
        }
        (image,) = (await client.call_tool("garden_photo", {})).content
        assert (image.data, image.mime_type) == ("AAAA", "image/png")
