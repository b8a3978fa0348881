"""Edits that someone else overtakes while they are on their way to the hub."""

import asyncio

import pytest

from hub_client import connect, errors, table_data
from tests.support.hub_process import TOKEN, sign
from tests.support.models import fmu
from tests.support.proxy import Proxy
from tests.support.waiting import until


@pytest.fixture
async def bob(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as client:
        yield client


@pytest.mark.parametrize("undo_scope", ["identity", "session"])
async def test_undoing_an_edit_that_another_made_first_keeps_the_step_before(
    hub, slug, bob, undo_scope
):
    await bob.add_node("n")
    token = sign("ada", "read", "write")
    async with connect(hub.url, slug, token=token, undo_scope=undo_scope) as ada:
        await ada.data("n").insert("cards", {"id": "mine"})
        await bob.data("n").add("tags", "x")
        await ada.data("n").add("tags", "x")
        await ada.undo()
        assert ada.nodes["n"].data == {"cards": [{"id": "mine"}], "tags": ["x"]}
        await ada.undo()
        assert ada.nodes["n"].data == {"tags": ["x"]}
        await ada.redo()
        assert ada.nodes["n"].data["cards"] == [{"id": "mine"}]


async def test_a_feed_by_position_gets_the_row_that_its_author_saw(hub, slug, bob):
    model = (await bob.simulation.upload(fmu(), name="Pump.fmu"))["model"]
    rows = [["Speed", "150 rad/s"], ["Pressure", "2 bar"]]
    await bob.add_node("t", node_type="table", data=table_data(rows))
    async with Proxy(hub) as proxy, connect(proxy.url, slug, token=TOKEN) as ada:
        proxy.drops_replies = True
        await bob.table("t").remove_row(1)
        await bob.table("t").add_row(["Speed", "99 rad/s"], before=0)
        proxy.cut()
        await until(lambda: ada.status == "offline")
        _, refusal = await asyncio.gather(
            ada.simulation.feed(model, "speed", "t", 0),
            ada.simulation.feed(model, "rated_pressure", "t", 1),
            return_exceptions=True,
        )
    assert isinstance(refusal, errors.PathNotFound)
    assert [each["value"] for each in await bob.simulation.check(model)] == [150]
