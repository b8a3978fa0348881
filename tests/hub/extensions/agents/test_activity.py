"""The bounds on agents' activity, and its redaction."""

from tests.support.hub_process import sign
from tests.support.remains import places_of
from tests.support.wire import join


async def agent(hub, slug, identity, id="a"):
    wire = await join(hub, slug, token=sign(identity, "read", "write"))
    await wire.call("agents.provision", {"id": id})
    return wire


async def log(wire, count, id="a", **fields):
    for number in range(count):
        await wire.call("agents.log_activity", {"id": id, "summary": str(number)} | fields)


async def feed(wire):
    entries = (await wire.call("agents.activity"))["activity"]
    return [f"{each['actor']} {each['summary']}" for each in reversed(entries)]


async def test_a_flood_pushes_out_only_its_own_entries(start_hub):
    hub = start_hub(
        max_activity_bytes_per_workspace=4096,
        max_activity_bytes_per_identity=5120,
        max_activity_entries=9,
    )
    quiet, loud = await agent(hub, "w", "quiet"), await agent(hub, "w", "loud", "b")
    await log(quiet, 1)
    await log(loud, 6, "b")
    assert await feed(quiet) == ["quiet 0", "loud 3", "loud 4", "loud 5"]

    elsewhere = await agent(hub, "second", "loud")
    await log(elsewhere, 4)
    assert len([it for it in await feed(loud) + await feed(elsewhere) if "loud" in it]) == 5

    others = [await agent(hub, name, name) for name in ("third", "fourth")]
    for each in others:
        await log(each, 4)
    feeds = [await feed(each) for each in (quiet, elsewhere, *others)]
    assert (sum(map(len, feeds)), "quiet 0" in feeds[0], all(feeds)) == (9, True, True)


async def test_a_redaction_takes_a_nodes_task_and_activity(hub, admin, slug):
    secret, wire = f"hunter-{slug}", await agent(hub, slug, "bot")
    await wire.call("agents.provision", {"id": "b"})
    await wire.call("agents.register", {"id": "a", "card": {"name": secret}})
    await wire.call("agents.set_task", {"id": "a", "current_task": secret})
    await log(wire, 2, details={"key": secret})
    await log(wire, 1, "b", target="a", details=secret)
    await log(wire, 1, "b")
    await wire.do("remove_node", {"id": "a"})
    await admin.call("history.redact", {"workspace": slug, "node": "a"})
    assert not places_of(hub, secret)
    assert await feed(await join(hub, slug)) == ["bot 0"]
