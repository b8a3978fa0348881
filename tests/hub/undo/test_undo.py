import pytest

from tests.support.people import add, canvas, logged, node, people
from tests.support.wire import command


@pytest.fixture
async def pair(hub, slug):
    return await people(hub, slug, "ada", "bob")


def skipped(event):
    return [tuple(each.values()) for each in event["reversal"]["skipped"]]


@pytest.mark.parametrize("recursive", [False, True])
async def test_undoing_a_removal_brings_back_its_edges_and_children(pair, recursive):
    ada, bob = pair
    await add(bob, "room", x=100, y=50, width=400, height=300)
    await add(bob, "in", parent="room", x=10, y=10, data={"text": "kept", "none": None})
    await add(bob, "out")
    for id, source in (("e", "room"), ("f", "in")):
        await bob.do("add_edge", {"id": id, "source": source, "target": "out", "label": id})
    before = await canvas(ada)
    await ada.do("remove_node", {"id": "room", "recursive": recursive})
    after = await canvas(ada)
    assert (await ada.do("undo"))["reversal"]["skipped_count"] == 0
    assert await canvas(ada) == before
    await ada.do("redo")
    assert await canvas(ada) == after


@pytest.mark.rules("U1", "U2")
async def test_each_actor_has_a_stack_which_outlasts_a_crash(start_hub):
    hub = start_hub()
    ada, bob = await people(hub, "w", "ada", "bob")
    for id, author in zip("abcd", (ada, bob, ada, bob), strict=True):
        await add(author, id)
    await ada.do("checkpoint", {"name": "not on the stack"})
    await ada.do("undo")
    hub.kill()
    ada, bob = await people(hub.start(), "w", "ada", "bob")
    await ada.do("undo")
    assert [*(await canvas(ada))["nodes"]] == ["b", "d"]
    for wire, way in ((ada, "undo"), (bob, "redo")):
        refusal = await wire.do(way)
        assert (refusal["code"], refusal["message"]) == (
            "NOTHING_TO_UNDO",
            f"there is nothing to {way}",
        )
    assert (await ada.do("redo"))["payload"]["id"] == "a"
    await add(ada, "e")
    assert (await ada.do("redo"))["code"] == "NOTHING_TO_UNDO"


@pytest.mark.rules("U3")
async def test_an_undo_leaves_what_another_has_changed_and_says_so(pair):
    ada, bob = pair
    await add(ada, "a", label="one", data={"p": 1, "q": 1})
    await ada.do("update_node", {"id": "a", "label": "two", "data": {"p": 2, "q": 2}})
    await bob.do("update_node", {"id": "a", "data": {"q": 3}})
    assert skipped(await ada.do("undo")) == [("node", "a", "data.q", "bob")]
    kept = await node(ada, "a")
    assert (kept["label"], kept["data"]) == ("one", {"p": 1, "q": 3})

    last = await ada.do("undo")
    assert (last["type"], skipped(last)) == ("ReversalSkipped", [("node", "a", None, "bob")])
    assert await node(ada, "a") == kept
    assert (await ada.do("undo"))["code"] == "NOTHING_TO_UNDO"


async def test_an_undo_keeps_a_node_that_anothers_edge_needs(pair):
    ada, bob = pair
    await ada.do("batch", {"commands": [{"name": "add_node", "payload": {"id": n}} for n in "ab"]})
    await bob.do("add_edge", {"id": "e", "source": "a", "target": "a"})
    assert [each[:2] for each in skipped(await ada.do("undo"))] == [("node", "a")]
    now = await canvas(ada)
    assert ([*now["nodes"]], [*now["edges"]]) == (["a"], ["e"])


@pytest.mark.rules("U4")
async def test_a_series_is_one_step_even_with_anothers_edits_between(pair):
    ada, bob = pair
    await add(ada, "a")
    for x in (1, 2, 3):
        await ada.do("move_node", {"id": "a", "x": x, "y": 0}, series="nudge")
        await bob.do("update_node", {"id": "a", "label": str(x)})
    await ada.do("undo")
    moved = await node(ada, "a")
    assert (moved["x"], moved["label"]) == (0, "3")


async def test_pipelined_undos_keep_their_order_and_a_resent_one_lands_once(pair):
    ada, _ = pair
    frames = [command("add_node", {"id": id}) for id in "abc"]
    frames += [undo := command("undo"), command("undo"), command("redo"), undo]
    await ada.send(*frames)
    assert (await ada.answers(len(frames)))[-1]["duplicate"]
    assert [*(await canvas(ada))["nodes"]] == ["a", "b"]
    refusal = await ada.do("batch", {"commands": [{"name": "undo", "payload": {}}]})
    assert "a batch cannot hold undo" in refusal["message"]


async def test_a_person_reverts_an_agent_in_one_step(hub, slug):
    ada, bot = await people(hub, slug, "ada", "bot")
    await add(ada, "plan", data={"text": "Buy a pump."})
    await add(ada, "old")
    since = (await add(bot, "earlier"))["version"]
    await add(bot, "junk")
    await bot.do("remove_node", {"id": "old"})
    await bot.do("splice_text", {"id": "plan", "text": " Buy ten more."})
    await bot.do("update_node", {"id": "plan", "label": "The bot's"})
    await ada.do("splice_text", {"id": "plan", "start": 0, "text": "Today: "})
    await ada.do("update_node", {"id": "plan", "label": "Ada's"})
    spoilt = await canvas(ada)

    written = await ada.call("history.revert", {"actor": "bot", "version": since})
    nodes = (await canvas(ada))["nodes"]
    assert sorted(nodes) == ["earlier", "old", "plan"]
    assert (nodes["plan"]["label"], nodes["plan"]["data"]["text"]) == (
        "Ada's",
        "Today: Buy a pump.",
    )
    assert skipped(written) == [("node", "plan", "label", "ada")]
    assert {event["actor"] for event in await logged(ada, after=since + 6)} == {"ada"}
    await ada.do("undo")
    assert await canvas(ada) == spoilt
