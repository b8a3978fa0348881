from hub_client import connect
from tests.support.hub_process import TOKEN
from tests.support.team import ask, member, shared, unique


async def test_a_visitor_learns_what_others_did_since_the_last_visit(hub, slug):
    ada = member(unique("ada"))
    await shared(hub, slug, ada, bob="editor")
    async with connect(hub.url, slug, token=member("bob")) as bob:
        for id in ("changed", "moved", "removed", "same"):
            await bob.add_node(id, label=id.title())
        assert (await ask(hub, ada, "visits.changes", workspace=slug))["visit"] is None
        await ask(hub, ada, "visits.record", workspace=slug)
        await ask(hub, ada, "canvas.add_node", workspace=slug, id="own")
        await bob.update_node("changed", label="New name")
        for id in ("changed", "moved"):
            await bob.move_node(id, 5, 5)
        await bob.add_node("added", data={"text": "First line\nSecond"})
        await bob.add_node("passing")
        for id in ("passing", "removed"):
            await bob.remove_node(id)
        await bob.add_edge("added", "same")
        thread = (await bob.comments.create("Hello"))["thread"]
    changes = (await ask(hub, ada, "visits.changes", workspace=slug))["changes"]
    assert [(it["id"], it["change"], it["label"]) for it in changes["nodes"]] == [
        ("removed", "removed", "Removed"),
        ("added", "added", "First line"),
        ("moved", "moved", "Moved"),
        ("changed", "changed", "New name"),
    ]
    assert (changes["actors"], changes["edge_count"], changes["threads"]) == (["bob"], 1, [thread])

    await ask(hub, TOKEN, "history.trim", workspace=slug, before=12)
    assert (await ask(hub, ada, "visits.changes", workspace=slug))["changes"]["is_partial"]
    seen = await ask(hub, ada, "visits.record", workspace=slug, version=10**9)
    assert (await ask(hub, ada, "visits.changes", workspace=slug))["changes"]["actors"] == []
    assert await ask(hub, ada, "visits.list") == {"visits": [seen]}
    await ask(hub, ada, "workspaces.delete", workspace=slug)
    assert await ask(hub, ada, "visits.list") == {"visits": []}
