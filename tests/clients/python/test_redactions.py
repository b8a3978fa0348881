"""The SDK across a redaction and a trim."""

import asyncio

import pytest

from hub_client import AddNode, Batch, MoveNode, UpdateNode, blocking, connect, errors
from tests.support.hub_process import TOKEN, sign
from tests.support.proxy import Proxy
from tests.support.remains import places_of
from tests.support.waiting import until
from tests.support.wire import join


@pytest.mark.rules("S13")
@pytest.mark.parametrize("trims", [False, True])
async def test_a_waiting_edit_cannot_bring_a_secret_back(hub, slug, trims):
    secret = f"hunter{slug[-8:]}"
    async with (
        Proxy(hub) as proxy,
        connect(hub.url, slug, token=TOKEN, create=True) as admin,
        connect(proxy.url, slug, token=sign("ada", "read", "write")) as ada,
    ):
        await ada.add_node("n", label=f"Key {secret}")
        await ada.add_node("m", label="Old words")
        events, proxy.drops_requests, proxy.drops_replies = ada.events(), True, True
        update = UpdateNode(id="n", label=f"Key {secret}s")
        repeat = await ada.submit(Batch(commands=[AddNode(id="also"), update]) if trims else update)
        others = [
            await ada.submit(command)
            for command in (
                UpdateNode(id="n", data={"note": "Key"}),
                MoveNode(id="n", x=7, y=7),
                UpdateNode(id="m", label="Old words, and more"),
                AddNode(id="made"),
            )
        ]
        await admin.update_node("n", label="Key")
        await admin.update_node("m", label="New")
        done = await admin.history.redact("n")
        assert (done.version, done.warnings, admin.version) == (5, [], 5)
        if trims:
            await admin.history.trim(admin.version)
            await admin.history.trim(admin.version)
        proxy.cut()

        with pytest.raises(errors.Refused, match="was redacted"):
            await repeat
        await asyncio.gather(*others)
        assert (await anext(events)).payload == {"reason": "reset", "cause": "redaction"}
        node = ada.nodes["n"]
        assert (node.label, node.data, node.x) == ("Key", {"note": "Key"}, 7)
        assert (ada.nodes["m"].label, "made" in ada.nodes) == ("Old words, and more", True)
    assert not places_of(hub, secret)
    redacted = [{"kind": "node", "id": "n", "version": 5}]
    for version, listed in (4, redacted), (5, None):
        welcome = (await join(hub, slug, saved_version=version)).welcome
        assert (welcome["redacted_at"], welcome.get("redacted")) == (5, listed)


async def test_an_undo_after_a_redaction_shows_nothing_of_the_past(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True, undo_scope="session") as canvas:
        await canvas.add_node("n")
        await canvas.add_edge("n", "n", id="e", label="secret")
        await canvas.remove_edge("e")
        await canvas.history.redact(edge="e")
        undoing = asyncio.create_task(canvas.undo())
        await asyncio.sleep(0)
        assert canvas.pending
        assert "e" not in canvas.edges
        await undoing
        await until(lambda: "e" in canvas.edges)
        assert canvas.edges["e"].label == ""


def test_the_blocking_client_trims(hub, slug):
    with blocking.connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        for id in "abc":
            canvas.add_node(id)
        assert canvas.history.trim(2).start == 2
        assert [each.type for each in canvas.history.events().events] == [
            "NodeAdded",
            "HistoryTrimmed",
        ]
