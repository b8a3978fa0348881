"""Threads, their anchors, and who may change them."""

import asyncio

import pytest

from hub_client import connect
from hub_protocol import errors
from tests.support.agents import agent
from tests.support.hub_process import TOKEN, sign
from tests.support.pdfs import report
from tests.support.team import ask, enrol, member, shared, unique
from tests.support.waiting import until

ADA, BOB = member("ada"), member("bob")


@pytest.fixture
async def ada(hub, slug):
    await shared(hub, slug, ADA, bob="commenter")
    async with connect(hub.url, slug, token=ADA) as client:
        await client.add_node("n", label="Pump", data={"text": "The flow is 12 m³/h at 🐟 3 bar."})
        yield client


@pytest.fixture
async def bob(hub, slug, ada):
    async with connect(hub.url, slug, token=BOB) as client:
        yield client


def bodies(threads):
    return [[each["body"] for each in thread["comments"]] for thread in threads]


async def anchor(client):
    return (await client.comments.list())[-1]["anchor"]


async def test_a_thread_is_live_and_in_history(ada, bob):
    heard = ada.events()
    first = await bob.comments.create("Is this right?", node="n")
    reply = await ada.comments.reply(thread := first["thread"], "Yes \0 <b>")
    await bob.comments.edit(first["comment"], "Is this still right?")
    await ada.comments.resolve(thread)
    (listed,) = await bob.comments.list(node="n", resolved=True)
    assert bodies([listed]) == [["Is this still right?", "Yes \0 <b>"]]
    assert (listed["resolved_by"], listed["anchor"]) == ("ada", {"node": "n", "label": "Pump"})
    await bob.comments.reopen(thread)
    await bob.comments.delete(first["comment"])
    assert bodies(await ada.comments.list(resolved=False)) == [[None, "Yes \0 <b>"]]
    await ada.comments.delete(reply["comment"])
    assert await ada.comments.list() == []

    live = [await anext(heard) for _ in range(7)]
    assert [(each.type, each.actor) for each in live[:5]] == [
        ("CommentAdded", "bob"),
        ("CommentAdded", "ada"),
        ("CommentEdited", "bob"),
        ("ThreadResolved", "ada"),
        ("ThreadReopened", "bob"),
    ]
    assert live[0].payload["body"] == "Is this right?"
    assert (await ada.history.events(node="n")).events[1:] == live


async def test_a_mention_is_found_however_it_is_written(hub, ada):
    await ada.members.set(namesake := (cy := unique("cy")).title(), "viewer")
    await enrol(hub, cy)
    expected = {
        f"@{cy.upper()}, and @{cy} again": [cy],
        f"@{cy.upper()}/Helper.": [f"{cy}/helper"],
        f"@{namesake} @NoAccount": [namesake, "NoAccount"],
        "请@bob确认": ["bob"],
        "\uff20bobさん、@eve님": ["bob", "eve"],
        "Done.@josé @李雷": ["josé", "李雷"],
        "josé@example.org, example.org/@bob": [],
    }
    for body in expected:
        await ada.comments.create(body)
    found = [each["comments"][0] for each in await ada.comments.list()]
    assert {each["body"]: each["mentions"] for each in found} == expected


async def test_only_the_author_edits_and_deletes(hub, slug, ada, bob):
    comment = (await bob.comments.create("Mine"))["comment"]
    about = {"workspace": slug, "comment": comment}
    for token in (ADA, TOKEN, sign("bob", "read", "write")):
        assert await ask(hub, token, "comments.edit", **about, body="Theirs") == "ACCESS_DENIED"
        assert await ask(hub, token, "comments.delete", **about) == "ACCESS_DENIED"
        taking = await ask(hub, token, "comments.create", workspace=slug, id=comment, body="Theirs")
        assert taking == "IDEMPOTENCY_CONFLICT"
    editor = sign("eve", "read", "write")
    assert await ask(hub, editor, "comments.delete", **about, moderate=True) == "ACCESS_DENIED"
    assert bodies(await ada.comments.list()) == [["Mine"]]
    await ada.comments.delete(comment, moderate=True)
    with pytest.raises(errors.CommentNotFound):
        await bob.comments.edit(comment, "Back")


async def test_a_thread_of_another_workspace_is_out_of_reach(hub, slug, ada):
    thread = (await ada.comments.create("Here"))["thread"]
    await shared(hub, other := f"{slug}-2", BOB)
    for name, more in (("create", {"body": "x"}), ("resolve", {})):
        refusal = await ask(hub, BOB, f"comments.{name}", workspace=other, thread=thread, **more)
        assert refusal == "COMMENT_NOT_FOUND"
    assert (await ask(hub, BOB, "comments.list", workspace=other, thread=thread))["threads"] == []


async def test_restore_revert_undo_clear_and_trim_leave_comments_alone(hub, slug, ada):
    await ada.comments.create("Stays", node="n")
    await ada.undo()
    assert "n" not in ada.nodes
    assert await anchor(ada) == {"node": "n", "label": "Pump", "is_detached": True}
    await ada.comments.create("Written while it was being removed", node="n")
    await ada.redo()
    assert "is_detached" not in await anchor(ada)
    await ada.history.restore(0)
    await ada.history.revert("ada", 0)
    await ada.clear_canvas()
    await ask(hub, TOKEN, "history.trim", workspace=slug, before=ada.version)
    threads = (await ask(hub, ADA, "comments.list", workspace=slug))["threads"]
    assert bodies(threads) == [["Stays"], ["Written while it was being removed"]]


async def test_a_thread_follows_its_row(ada):
    await ada.add_node(
        "t", node_type="table", data={"rows": [{"key": k, "value": "1"} for k in "abc"]}
    )
    await ada.comments.create("Too low", node="t", row=1)
    row, table = (await anchor(ada))["row"], ada.table("t")
    await table.add_row(["first", "0"], before=table.read().row_ids[0])
    await table.set_cell(row, "key", "renamed")
    assert table.read().index_of(row) == 2
    assert await anchor(ada) == {"node": "t", "label": "", "row": row, "row_label": "b"}
    await table.remove_row(row)
    assert (await anchor(ada))["is_detached"]


async def test_a_thread_follows_its_text(ada):
    async def covered():
        found = await anchor(ada)
        text = ada.nodes["n"].data["text"][found["text"]["start"] : found["text"]["end"]]
        return None if found.get("is_detached") else text

    await ada.comments.create("Gauge or absolute?", node="n", quote="3 bar")
    for text, expected in (
        ("At 3 bar it stalls. The flow is 12 m³/h at 🐟 3 bar.", "3 bar"),
        ("At 3 bar it stalls. The flow is 12 m³/h at 🐟 3.5 bar.", "3.5 bar"),
        ("Nothing of it is left", None),
    ):
        await ada.replace_text("n", text)
        assert await covered() == expected
    assert (await anchor(ada))["text"]["quote"] == "3 bar"


async def test_a_thread_on_a_point_and_on_a_page(ada):
    await ada.comments.create("Put it here", x=0, y=-20.5)
    assert await anchor(ada) == {"x": 0, "y": -20.5}
    place = {"slug": "report", "page": 2, "bbox": [10, 20, 30, 40]}
    with pytest.raises(errors.DocumentNotFound):
        await ada.comments.create("See this", place=place)
    await ada.documents.ingest(report(), name="report")
    await ada.comments.create("See this", place=place)
    assert await anchor(ada) == {"place": place | {"quote": None}}


@pytest.mark.parametrize(
    ("input", "words"),
    [
        ({"body": " \n"}, "must not be empty"),
        ({"body": "x" * 10_001}, "10000"),
        ({"node": "never"}, "never had a node"),
        ({"row": 0}, "needs the node"),
        ({"node": "n", "row": 0}, "not a table"),
        ({"node": "n", "text": {"quote": "absent"}}, "does not have this text"),
        ({"node": "n", "text": {"start": 5, "end": 500}}, "must lie within"),
        ({"node": "n", "x": 1, "y": 1}, "one anchor"),
        ({"x": 1}, "both x and y"),
        ({"thread": "none"}, "has no thread"),
        ({"body": " ".join(f"@p{n}" for n in range(31))}, "max_mentions"),
    ],
)
async def test_bad_input_is_refused_with_its_cause(ada, input, words):
    with pytest.raises(errors.HubError, match=words):
        await ada.call("comments.create", {"body": "x"} | input)
    assert await ada.comments.list() == []


async def test_a_repeat_lands_once_and_a_late_one_undoes_nothing(hub, slug, ada):
    made = await asyncio.gather(*(ada.comments.create("Once", key="k") for _ in range(4)))
    assert len({each["comment"] for each in made}) == 1
    assert sorted(each["duplicate"] for each in made) == [False, True, True, True]
    with pytest.raises(errors.IdempotencyConflict):
        await ada.comments.create("Other", key="k")
    for key, body in (("1", "First"), ("2", "Second"), ("1", "First")):
        await ask(
            hub, ADA, "comments.edit", key, workspace=slug, comment=made[0]["comment"], body=body
        )
    assert bodies(await ada.comments.list()) == [["Second"]]
    assert len((await ada.history.events()).events) == 4


async def test_pages_skip_and_repeat_nothing(hub, slug, ada, bob):
    await asyncio.gather(*(it.comments.create(str(n)) for n in range(9) for it in (ada, bob)))
    ids, after = [], None
    while after is not None or not ids:
        page = await ask(hub, BOB, "comments.list", workspace=slug, limit=4, after=after)
        ids, after = ids + [each["id"] for each in page["threads"]], page["next"]
    assert ids == [each["id"] for each in await ada.comments.list()]
    assert len({*ids}) == 18


async def test_redaction_destroys_a_deleted_comment_and_the_quotes_of_a_node(start_hub):
    await shared(hub := start_hub(), "w", ADA, bob="viewer")
    async with connect(hub.url, "w", token=ADA) as ada:
        await ada.add_node("n", label="hunter2", data={"text": "It is hunter2"})
        await ada.comments.create("Remove this", node="n", quote="hunter2")
        leak = (await ada.comments.create("@bob the key is swordfish"))["comment"]
        await ada.remove_node("n")
        await ada.comments.delete(leak)
    for id in ("n", leak):
        assert "version" in await ask(hub, TOKEN, "history.redact", workspace="w", node=id)
    assert bodies((await ask(hub, ADA, "comments.list", workspace="w"))["threads"]) == [
        ["Remove this"]
    ]
    hub.stop()
    stored = b"".join(each.read_bytes() for each in hub.data.rglob("*") if each.is_file())
    assert b"Remove this" in stored
    assert b"hunter2" not in stored
    assert b"swordfish" not in stored


# `hub serve`, which dies between storing a comment and logging it.
DYING = """
import os, sys
from hub.cli import main
from hub.extensions.comments.journal import Journal

if not os.path.exists(marker := os.environ["HUB_DATA"] + "-died"):
    Journal._log = lambda *_: (open(marker, "w").close(), os._exit(9))
sys.argv[1:] = ["serve"]
main()
"""


@pytest.mark.parametrize("is_resent", [True, False])
async def test_a_crash_halfway_leaves_one_comment_and_one_event(start_own, is_resent):
    await shared(hub := start_own(program=("-c", DYING)), "w", ADA)
    async with connect(hub.url, "w", token=ADA) as ada:
        sending = asyncio.create_task(ada.comments.create("Survives"))
        await until(lambda: hub.process.poll() is not None)
        if not is_resent:
            sending.cancel()
        await asyncio.to_thread(hub.start)
        await asyncio.wait([sending])
        await until(lambda: ada.version == 1)
        assert bodies(await ada.comments.list()) == [["Survives"]]
        assert [each.type for each in (await ada.history.events()).events] == ["CommentAdded"]


async def test_an_agent_reads_its_mentions_and_replies_over_mcp(hub, slug, ada):
    made = await ada.accounts.create_token("agent", workspaces=[slug])
    await ada.comments.create("@ada/agent, is this right?", node="n")
    async with agent(hub, token=made["token"]) as client:
        (item,) = (await client.call_tool("inbox_list", {"unread": True})).structured_content[
            "items"
        ]
        reply = {"workspace": slug, "thread": item["thread"], "body": "It is."}
        assert not (await client.call_tool("comments_create", reply)).is_error
        listed = await client.call_tool("comments_list", {"workspace": slug})
    authors = [each["author"] for each in listed.structured_content["threads"][0]["comments"]]
    assert authors == ["ada", "ada/agent"]
