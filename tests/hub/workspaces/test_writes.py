import asyncio
import json
import uuid

import pytest
from hypothesis import given, settings

from hub_protocol import JSON, HubError
from tests.support import strategies
from tests.support.canvas import empty, run
from tests.support.hub_process import sign
from tests.support.wire import command, cut_all, join


@pytest.mark.rules("W1", "C9")
async def test_an_event_has_its_commands_id_and_reaches_both_codecs(hub, slug):
    ada = await join(hub, slug, token=sign("ada", "read", "write"))
    peer = await join(hub, slug, "msgpack")
    event = await ada.do("checkpoint", {"name": "v1 ☃\0"}, id="c1", actor="someone else")
    assert await peer.answers(1) == [event]
    assert isinstance(event.pop("ts"), float)
    assert event == {
        "id": "c1",
        "version": 1,
        "workspace_id": slug,
        "type": "CanvasSnapshot",
        "payload": {"name": "v1 ☃\0"},
        "causation_id": None,
        "actor": "ada",
    }


@pytest.mark.rules("C9")
async def test_a_cascade_comes_in_one_patch_and_ends_with_the_commands_id(hub, slug):
    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "a"})
    await wire.do("add_node", {"id": "b", "parent": "a"})
    await wire.do("add_edge", {"id": "e", "source": "a", "target": "b"})
    await wire.send(command("remove_node", {"id": "a"}, id="c"))
    events = (await wire.receive())["events"]
    assert [(each["type"], each["causation_id"]) for each in events] == [
        ("EdgeRemoved", "c"),
        ("NodeReparented", "c"),
        ("NodeRemoved", None),
    ]
    assert events[-1]["id"] == "c"
    assert len({each["id"] for each in events}) == 3


@pytest.mark.rules("W1")
async def test_pipelined_commands_keep_their_order_around_refusals(hub, slug):
    wire = await join(hub, slug)
    await wire.send(
        command("move_node", {"id": "a", "x": 1, "y": 1}, id="early"),
        command("add_node", {"id": "a"}, id="add"),
        command("move_node", {"id": "a"}, id="malformed"),
        command("move_node", {"id": "a", "x": 2, "y": 2}, id="move"),
    )
    answers = {each["id"]: each.get("code") or each["version"] for each in await wire.answers(4)}
    assert answers == {
        "early": "NODE_NOT_FOUND",
        "add": 1,
        "malformed": "VALIDATION_ERROR",
        "move": 2,
    }


@pytest.mark.rules("W2", "V2")
async def test_a_repeat_in_any_codec_or_spelling_gets_its_first_version(hub, slug):
    first, second = await join(hub, slug), await join(hub, slug, "msgpack")
    await first.do("add_node", {"id": "a", "x": 1, "y": 2, "data": {"k": [1.0]}}, id="once")
    await first.do("remove_node", {"id": "a"})
    respelt = {"data": {"k": [1]}, "y": 2.0, "x": 1.0, "id": "a"}
    await second.answers(2)
    ack = await second.do("add_node", respelt, id="once")
    assert ack == {"type": "ack", "id": "once", "version": 1, "duplicate": True}
    assert (await first.state())["version"] == 2


@pytest.mark.rules("W2")
async def test_repeats_within_one_group_land_once(hub, slug):
    wire = await join(hub, slug)
    await wire.send(*[command("checkpoint", {"name": "n"}, id="once")] * 20)
    assert [each["type"] for each in await wire.answers(20)] == ["CanvasSnapshot"] + ["ack"] * 19


@pytest.mark.rules("W2", "C8")
async def test_the_id_of_a_command_that_made_nothing_is_free(hub, slug):
    wire = await join(hub, slug)
    assert (await wire.do("remove_node", {"id": "a"}, id="k"))["type"] == "reject"
    ack = await wire.do("batch", {"commands": []}, id="k")
    assert ack == {"type": "ack", "id": "k", "version": 0, "duplicate": False}
    assert (await wire.do("add_node", {"id": "a"}, id="k"))["type"] == "NodeAdded"


@pytest.mark.rules("W8")
async def test_a_command_may_ask_for_an_ack_beside_its_event(hub, slug):
    wire = await join(hub, slug)
    assert (await wire.do("add_node", {"id": "a"}, id="k", ack=True))["type"] == "NodeAdded"
    assert await wire.receive() == {"type": "ack", "id": "k", "version": 1, "duplicate": False}


@pytest.mark.rules("W3")
async def test_an_id_reused_for_other_content_is_a_conflict(hub, slug):
    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "a"}, id="k")
    for name, payload in (("add_node", {"id": "b"}), ("remove_node", {"id": "a"})):
        reject = await wire.do(name, payload, id="k")
        assert (reject["code"], reject["retryable"]) == ("IDEMPOTENCY_CONFLICT", False)
    assert list((await wire.state())["nodes"]) == ["a"]


@pytest.mark.rules("W4")
async def test_of_those_who_expect_one_version_one_wins(hub, slug):
    wires = [await join(hub, slug) for _ in range(5)]
    answers = await asyncio.gather(
        *(wire.do("add_node", {"id": "a"}, expected_version=0) for wire in wires)
    )
    (winner,) = [each for each in answers if each["type"] == "NodeAdded"]
    losers = [(each["code"], each["details"]) for each in answers if each is not winner]
    assert losers == [("VERSION_CONFLICT", {"version": 1})] * 4
    late = await join(hub, slug)
    assert (await late.do("add_node", {"id": "a"}, id=winner["id"], expected_version=0))[
        "duplicate"
    ]


@pytest.mark.rules("C8")
async def test_a_refused_batch_names_its_member_and_leaves_no_trace(hub, slug):
    wire = await join(hub, slug)
    members = [{"name": "add_node", "payload": {"id": id}} for id in "aba"]
    reject = await wire.do("batch", {"commands": members})
    assert (reject["code"], reject["details"]["index"]) == ("NODE_EXISTS", 2)
    assert (await wire.state())["nodes"] == {}
    assert hub.logged_events(slug) == []


@pytest.mark.rules("M4")
@settings(max_examples=25)
@given(history=strategies.histories)
def test_the_hub_its_log_and_the_pure_core_agree_on_any_commands(hub, history):
    model, slug = empty(), uuid.uuid4().hex
    expected = {}
    for number, named in enumerate(history):
        try:
            run(model, *named)
            expected[str(number)] = model.version
        except HubError as error:
            expected[str(number)] = error.code

    async def converse():
        wire = await join(hub, slug)
        await wire.send(*(command(*named, id=str(n)) for n, named in enumerate(history)))
        answers, state = await wire.answers(len(history)), await wire.state()
        await cut_all()
        return answers, state

    loop = asyncio.new_event_loop()
    answers, state = loop.run_until_complete(converse())
    loop.close()
    assert {each["id"]: each.get("code") or each["version"] for each in answers} == expected
    assert [state["nodes"], state["edges"]] == json.loads(JSON.encode([model.nodes, model.edges]))
    assert len(hub.logged_events(slug)) == model.version
