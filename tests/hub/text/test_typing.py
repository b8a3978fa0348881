from base64 import b64encode

import pytest
from pycrdt import Doc, Map, Text

from tests.support.agents import agent, use
from tests.support.people import add, logged, node, people
from tests.support.wire import join
from tests.support.yjs import Typist

SEED = "The 🐟 swims in 海."


@pytest.fixture
async def pair(hub, slug):
    ada, bob = await people(hub, slug, "ada", "bob")
    await add(ada, "n", node_type="note", data={"text": SEED})
    return ada, bob


async def text(wire):
    """The plain text, which the logged updates must add up to."""
    plain = (await node(wire, "n"))["data"]["text"]
    updates = [event["payload"]["update"] for event in await logged(wire, type="TextEdited")]
    assert not updates or Typist(*updates).text == plain
    return plain


@pytest.mark.rules("T3", "T4")
async def test_two_who_begin_at_once_both_keep_their_words(pair, hub, web, slug):
    ada, bob = pair
    await ada.do("edit_text", Typist(seed=SEED).type(5, " quietly"))
    event = await bob.do("edit_text", Typist(seed=SEED).type(15, "the 湖", delete=1))
    assert event["payload"]["delta"] == [{"retain": 23}, {"delete": 1}, {"insert": "the 湖"}]
    merged = "The 🐟 quietly swims in the 湖."
    assert await text(ada) == merged
    assert (await web.get(f"/api/workspaces/{slug}/state")).json()["nodes"]["n"]["data"] == {
        "text": merged
    }
    async with agent(hub) as client:
        assert merged in str(await use(client, "canvas_get_node", workspace=slug, id="n"))


async def test_a_bot_splices_and_replaces_around_what_was_typed_since_it_read(pair):
    ada, bot = pair
    await ada.do("edit_text", Typist(seed=SEED).type(0, "Note: "))
    await bot.do("splice_text", {"id": "n", "start": 4, "end": 5, "text": "🐋", "base": SEED})
    await bot.do("replace_text", {"id": "n", "text": SEED.replace("swims", "sings"), "base": SEED})
    assert await text(ada) == "Note: The 🐋 sings in 海."


@pytest.mark.rules("T5")
async def test_a_plain_update_overwrites_what_the_hub_had_and_typing_on_its_way_survives(pair):
    ada, bot = pair
    typist = Typist(seed=SEED)
    await ada.do("edit_text", typist.type(0, "Seen. "))
    on_its_way = typist.type(len(typist.text), " Unseen.")
    update = await bot.do("update_node", {"id": "n", "data": {"text": "The 🐟 sleeps in 海."}})
    assert (await logged(ada))[-2]["causation_id"] == update["id"]
    assert await text(ada) == "The 🐟 sleeps in 海."
    await ada.do("edit_text", on_its_way)
    assert await text(ada) == "The 🐟 sleeps in 海. Unseen."


async def test_first_typing_merges_into_a_text_that_was_replaced_meanwhile(pair):
    ada, bot = pair
    await bot.do("update_node", {"id": "n", "data": {"text": "The 🐟 sleeps in 海."}})
    await ada.do("edit_text", Typist(seed=SEED).type(0, "Note: "))
    assert await text(ada) == "Note: The 🐟 sleeps in 海."


async def test_undo_takes_out_only_ones_own_characters(pair):
    ada, bob = pair
    await ada.do("splice_text", {"id": "n", "text": " Mine here."})
    await bob.do("splice_text", {"id": "n", "start": len(SEED) + 5, "text": " YOURS"})
    await ada.do("undo")
    assert await text(ada) == SEED + " YOURS"
    await ada.do("redo")
    assert await text(ada) == SEED + " Mine YOURS here."


@pytest.mark.rules("T6")
@pytest.mark.parametrize("end", ["stop", "kill"])
async def test_typing_from_before_a_restart_still_fits(start_hub, end):
    hub = start_hub()
    wire, typist = await join(hub, "w"), Typist(seed=SEED)
    await add(wire, "n", data={"text": SEED})
    assert (await wire.call("canvas.open_text", {"id": "n"}))["seed"] == SEED
    await wire.do("edit_text", typist.type(0, "1 "))
    getattr(hub, end)()
    wire = await join(hub.start(), "w", texts=True)
    opened = await wire.call("canvas.open_text", {"id": "n"})
    assert Typist(opened["update"]).text == opened["text"] == typist.text
    assert Typist(*wire.snapshot["texts"]["n"]["text"]).text == typist.text
    assert "texts" not in (await join(hub, "w")).snapshot
    await wire.do("edit_text", typist.type(2, "2 "))
    assert await text(wire) == "1 2 " + SEED


def update_of(build):
    document = Doc()
    build(document)
    return b64encode(document.get_update()).decode()


@pytest.mark.parametrize(
    "update",
    [
        "not base64",
        "",
        b64encode(b"\x01\x01\xff").decode(),
        b64encode(b"\xff" * 40).decode(),
        update_of(lambda document: document.get("other", type=Text).insert(0, "x")),
        update_of(lambda document: document.get("text", type=Map).update({"key": "x"})),
        update_of(lambda document: document.get("text", type=Text).insert(0, "x", {"bold": True})),
        update_of(lambda document: document.get("text", type=Text).insert_embed(0, {"a": 1})),
    ],
    ids=["no base64", "empty", "cut", "noise", "another root", "a map", "formats", "an embed"],
)
async def test_a_bad_update_is_refused_and_the_text_goes_on(pair, update):
    ada, _ = pair
    typist = Typist(seed=SEED)
    await ada.do("edit_text", typist.type(0, "1"))
    refusal = await ada.do("edit_text", {"id": "n", "field": "text", "update": update})
    assert refusal["code"] == "VALIDATION_ERROR", refusal
    await ada.do("edit_text", typist.type(1, "2"))
    assert await text(ada) == "12" + SEED


async def test_an_update_that_follows_a_lost_one_is_out_of_sync(pair):
    ada, _ = pair
    typist = Typist(seed=SEED)
    first, lost, later = (typist.type(place, str(place)) for place in range(3))
    await ada.do("edit_text", first)
    assert (await ada.do("edit_text", later))["code"] == "TEXT_OUT_OF_SYNC"
    for each in (lost, later):
        await ada.do("edit_text", each)
    assert await text(ada) == "012" + SEED


async def test_a_failed_batch_leaves_the_document_as_it_was(pair):
    ada, _ = pair
    typist = Typist(seed=SEED)
    await ada.do("edit_text", typist.type(0, "1"))
    commands = [
        {"name": "splice_text", "payload": {"id": "n", "text": " never"}},
        {"name": "remove_node", "payload": {"id": "missing"}},
    ]
    assert (await ada.do("batch", {"commands": commands}))["code"] == "NODE_NOT_FOUND"
    await ada.do("edit_text", typist.type(1, "2"))
    assert await text(ada) == "12" + SEED


async def test_a_text_cannot_grow_past_its_limit(pair):
    ada, _ = pair
    assert (await ada.do("splice_text", {"id": "n", "text": "x" * 600_000}))["type"] == "TextEdited"
    refusal = await ada.do("splice_text", {"id": "n", "text": "x" * 600_000})
    assert refusal["details"] == {"limit": "max_text_length", "value": 1_000_000}


@pytest.mark.parametrize("theirs", ["The pump is broken", "Teh pump is broken today"])
async def test_a_correction_that_another_has_made_too_is_made_once(pair, theirs):
    ada, bot = pair
    base = "Teh pump is brokn"
    for words in (base, theirs):
        await ada.do("replace_text", {"id": "n", "text": words})
    await bot.do("replace_text", {"id": "n", "text": "The pump is broken", "base": base})
    assert await text(ada) == theirs.replace("Teh", "The")


@pytest.mark.parametrize("how", ["replace_text", "update_node"])
async def test_a_bots_words_are_reverted_around_later_typing_and_only_once(pair, how):
    ada, bot = pair
    change = {"text": SEED.replace("swims", "flew")}
    await bot.do(how, {"id": "n", **({"data": change} if how == "update_node" else change)})
    await ada.do("splice_text", {"id": "n", "text": " Yes."})
    for _ in range(2):
        await ada.call("history.revert", {"actor": "bob", "version": 1})
        assert await text(ada) == SEED + " Yes."
    await bot.do("undo")
    assert await text(ada) == SEED + " Yes."


@pytest.mark.rules("T7")
async def test_a_client_that_knows_nothing_of_typing_is_told_by_snapshots(pair, hub, slug):
    old = await join(hub, slug, texts=None)
    await pair[0].do("splice_text", {"id": "n", "text": "!"})
    assert (await old.receive())["type"] == "patch"
    assert (await old.whole_snapshot())["nodes"]["n"]["data"]["text"] == SEED + "!"
    resume = {name: old.snapshot[name] for name in ("version", "event_id")}
    for texts, is_resumed in ((None, None), (False, True)):
        wire = await join(hub, slug, texts=texts, resume=resume)
        assert wire.welcome.get("resumed") is is_resumed


@pytest.mark.rules("T8")
async def test_first_typing_does_not_mix_its_number_with_one_that_was_set_meanwhile(hub, slug):
    ada, bob = await people(hub, slug, "ada", "bob")
    await add(ada, "n", data={"text": "limit = 100"})
    typist = Typist(seed="limit = 100")
    await bob.do("update_node", {"id": "n", "data": {"text": "limit = 200"}})
    typist.take((await ada.do("edit_text", typist.type(10, "5", delete=1)))["payload"]["update"])
    assert typist.text == (await node(ada, "n"))["data"]["text"] == "limit = 200 [105]"
