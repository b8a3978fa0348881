import asyncio
import json

import pytest

from hub_client import blocking, connect
from tests.support.agents import agent, use
from tests.support.edits import data, edit, op
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.people import add, logged, node, people
from tests.support.wire import join


@pytest.fixture
async def ada(hub, slug):
    (wire,) = await people(hub, slug, "ada")
    await add(wire, "n")
    return wire


async def test_two_users_of_a_kanban_board_lose_none_of_120_edits(hub, slug, ada):
    async def work(name):
        async with connect(hub.url, slug, token=sign(name, "read", "write")) as canvas:
            card = canvas.data("n")
            await asyncio.gather(
                *(card.insert("items", {"id": f"{name}{n}"}) for n in range(20)),
                *(card.add("tags", f"{name}{n}") for n in range(20)),
                *(card.increment("votes") for _ in range(20)),
            )

    await asyncio.gather(work("a"), work("b"))
    card, names = await data(ada), sorted(f"{name}{n}" for name in "ab" for n in range(20))
    assert sorted(each["id"] for each in card["items"]) == sorted(card["tags"]) == names
    assert card["votes"] == 40


async def test_every_gateway_takes_edits(hub, slug, ada, web):
    one, at = op("increment", "n", by=1), f"/api/workspaces/{slug}"
    await ada.do("add_edge", {"id": "e", "source": "n", "target": "n"})
    for kind, id in (("nodes", "n"), ("edges", "e")):
        assert (await web.post(f"{at}/{kind}/{id}/edits", json={"edits": [one]})).status_code == 200
        done = run_hub(kind, "edit", slug, id, json.dumps(one), url=hub.url, token=TOKEN)
        assert done.returncode == 0, done.stderr
    async with agent(hub, "http") as client:
        await use(client, "canvas_edit_data", workspace=slug, id="n", edits=[one])
    with blocking.connect(hub.url, slug, token=TOKEN) as canvas:
        canvas.data("n").increment("n")
        canvas.edge_data("e").increment("n")
        assert (canvas.nodes["n"].data, canvas.edges["e"].data) == ({"n": 4}, {"n": 3})
    refusal = await web.post(f"{at}/nodes/n/edits", json={"edits": [one, op("test", "n", value=0)]})
    assert refusal.status_code == 412
    assert '"edit":1' in refusal.text


async def test_history_and_diff_tell_of_edits(ada):
    await ada.do("add_edge", {"id": "n", "source": "n", "target": "n"})
    since = (await edit(ada, op("set", "l", value=[{"id": "x"}, {"id": "y"}])))["version"]
    await ada.do("edit_edge_data", {"id": "n", "edits": [op("set", "k", value=1)]})
    await edit(ada, change := op("set", "l", "y", "v", value=1))
    assert [it["version"] for it in await logged(ada, node="n")] == [1, 3, 5]
    assert [it["version"] for it in await logged(ada, edge="n")] == [2, 4]
    diff = await ada.call("history.diff", {"from_version": since})
    assert diff["nodes"]["changed"][0]["edits"] == [change]


@pytest.mark.rules("I9")
async def test_edits_cannot_nest_data_deeper_than_a_node_may_be_made(ada):
    for depth in range(1, 63):
        await edit(ada, op("set", *["k"] * depth, value={}))
    deeper = await ada.do("edit_data", {"id": "n", "edits": [op("set", *["k"] * 63, value={})]})
    assert deeper["details"]["limit"] == "max_depth"
    await add(ada, "copy", data=await data(ada))
    many = await ada.do("edit_data", {"id": "n", "edits": [op("remove", "x")] * 10_001})
    assert many["details"]["limit"] == "max_batch_commands"


async def test_an_edit_keeps_a_texts_document_level(ada):
    await ada.do("splice_text", {"id": "n", "text": "typed"})
    await edit(ada, op("set", "text", value=[]), op("insert", "text", value=1))
    await ada.do("undo")
    await edit(ada, op("merge", "text", base="", value="merged "))
    await ada.do("splice_text", {"id": "n", "text": "!"})
    assert (await ada.call("canvas.open_text", {"id": "n"}))["text"] == "typedmerged !"


async def test_edits_cannot_write_what_only_the_hub_may(hub, slug, ada):
    admin = await join(hub, slug)
    notebook = (await admin.call("notebooks.create", {"name": "n"}))["notebook"]
    await admin.call("agents.provision", {"id": "bot"})
    for id, field, code in (
        (notebook, "queue", "VALIDATION_ERROR"),
        (notebook, "kernel", "VALIDATION_ERROR"),
        ("bot", "status", "ILLEGAL_TRANSITION"),
    ):
        merging = op("merge", base={}, value={field: {"x": 1}})
        for each in (op("set", field, value={"x": 1}), merging):
            assert (await ada.do("edit_data", {"id": id, "edits": [each]}))["code"] == code
        await ada.do("add_edge", {"id": id, "source": id, "target": id})
        of_edge = await ada.do("edit_edge_data", {"id": id, "edits": [merging]})
        assert of_edge["type"] == "DataEdited"
    await add(ada, "result", node_type="fmu:result")
    await edit(ada, op("set", "stale", value=False), op("set", "note", value=1), id="result")
    assert await data(ada, "result") == {"stale": True, "changed": [], "note": 1}


@pytest.mark.rules("T8")
@pytest.mark.parametrize(
    ("base", "first", "second", "merged"),
    [
        ("limit = 100", "limit = 200", "limit = 105", "limit = 200 [105]"),
        ("limit = 100", "limit = 1000", "limit = 1005", "limit = 1000 [1005]"),
        ("limit = 100", "limit = 200", "limit = 200", "limit = 200"),
        ("p = 1.5 bar", "p = 2.5 bar", "p = 1.7 bar", "p = 2.5 [1.7] bar"),
        ("t = 5", "t = -5", "t = 7", "t = -5 [7]"),
        ("on 2026-01-10", "on 2026-02-10", "on 2026-01-30", "on 2026-02-10 [2026-01-30]"),
        ("n = ", "n = 12", "n = 34", "n = 12 [34]"),
        ("a 100 b", "a 105 b", "a b", "a 105 b"),
        ("a 100 b", "a b", "a 105 b", "a 105 b"),
        ("1 100 2", "1 2", "1 105 2", "1 105 2"),
        ("the cat", "the bat", "the car", "the bat [car]"),
        ("f(a=1,b=2)", "f(a=3,b=2)", "f(a=1,b=4)", "f(a=3,b=4)"),
        ("pump 1", "pump 10", "pump 1 now", "pump 10 now"),
        ("Be brief", "Be briefly", "Be brief!", "Be briefly!"),
    ],
)
async def test_two_changes_to_one_word_never_make_a_third(ada, base, first, second, merged):
    await ada.do("update_node", {"id": "n", "label": base, "data": {"text": base, "p": [base]}})
    for text in (first, second):
        await ada.do("replace_text", {"id": "n", "text": text, "base": base})
        await ada.do("update_node", {"id": "n", "label": text, "label_base": base})
        await edit(ada, op("merge", "p", 0, base=base, value=text))
    now = await node(ada, "n")
    found = [now["data"]["text"], now["label"], *now["data"]["p"]]
    assert [" ".join(each.split()) for each in found] == [merged] * 3


async def test_neither_a_splice_nor_an_undo_changes_half_of_anothers_number(hub, slug, ada):
    (bob,) = await people(hub, slug, "bob")
    await ada.do("update_node", {"id": "n", "data": {"text": "limit = 100"}})
    await ada.do("splice_text", {"id": "n", "start": 8, "end": 9, "text": "2"})
    await bob.do("replace_text", {"id": "n", "text": "limit = 205"})
    assert (await ada.do("undo"))["reversal"]["skipped_count"] == 1
    stale = {"id": "n", "start": 9, "end": 10, "text": "7", "base": "limit = 100"}
    await ada.do("splice_text", stale)
    assert (await data(ada))["text"] == "limit = 205 [170]"
