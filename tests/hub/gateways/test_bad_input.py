import json

import msgpack
import pytest

from tests.support.wire import command, dial, join, refusal


@pytest.fixture
async def bystander(hub, slug):
    """A session that must see nothing of the test, and work on afterwards."""
    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "a"})
    yield wire
    await wire.send(command("move_node", {"id": "a", "x": 1, "y": 1}, id="afterwards"))
    assert [(each["id"], each["version"]) for each in (await wire.receive())["events"]] == [
        ("afterwards", 2)
    ]


def update(value):
    return command("update_node", {"id": "a", "data": {"v": value}}, id="bad")


def spliced(codec, literal):
    """An update whose value is spelt exactly so."""
    if codec == "json":
        return json.dumps(update("HERE")).replace('"HERE"', literal)
    return msgpack.packb(update("HERE")).replace(b"\xa4HERE", literal)


async def assert_rejected(hub, slug, codec, frame, code, cause):
    wire = await join(hub, slug, codec)
    await wire.send(frame, {"type": "ping"})
    replies = {each["type"]: each for each in (await wire.receive(), await wire.receive())}
    reject = replies["reject"]
    assert (reject["id"], reject["code"], reject["retryable"]) == ("bad", code, False)
    assert cause in reject["message"]
    assert len(reject["message"]) < 500
    assert replies["heartbeat"]["version"] == 1


@pytest.mark.rules("F3", "C2")
@pytest.mark.usefixtures("bystander")
@pytest.mark.parametrize(
    ("fields", "code", "cause"),
    [
        ({"name": "paint" * 9999}, "UNKNOWN_COMMAND", "add_node"),
        ({"name": 7}, "VALIDATION_ERROR", "name"),
        ({"payload": [1]}, "VALIDATION_ERROR", "payload"),
        ({"payload": None}, "VALIDATION_ERROR", "`id`"),
        ({"payload": {"id": "a", "x": "1", "y": 0}}, "VALIDATION_ERROR", "$.x"),
        ({"payload": {"id": "a", "x": 1e300, "y": 0}}, "VALIDATION_ERROR", "$.x"),
        ({"payload": {"id": "a", "x": float("nan"), "y": 0}}, "VALIDATION_ERROR", "NaN"),
        ({"payload": {"id": "a", "x": 0, "y": float("inf")}}, "VALIDATION_ERROR", "infinity"),
        ({"payload": {"id": "x" * 129, "x": 0, "y": 0}}, "VALIDATION_ERROR", "128"),
        ({"payload": {"id": "../ghost", "x": 0, "y": 0}}, "NODE_NOT_FOUND", "../ghost"),
        ({"name": "remove_edge", "payload": {"id": "ghost"}}, "EDGE_NOT_FOUND", "ghost"),
        ({"expected_version": "1"}, "VALIDATION_ERROR", "expected_version"),
        ({"expected_version": 2**63}, "VALIDATION_ERROR", "expected_version"),
        ({"name": "batch", "payload": {"commands": [7]}}, "VALIDATION_ERROR", "commands[0]"),
        (update(2**53), "VALIDATION_ERROR", "$.data.v"),
        (update([-(2**63)]), "VALIDATION_ERROR", "$.data.v[0]"),
    ],
)
async def test_a_bad_command_is_rejected_by_name(hub, slug, codec, fields, code, cause):
    frame = command("move_node", {"id": "a", "x": 0, "y": 0}, id="bad") | fields
    await assert_rejected(hub, slug, codec, frame, code, cause)


@pytest.mark.rules("V1")
@pytest.mark.usefixtures("bystander")
@pytest.mark.parametrize(
    ("codec", "literal", "code", "cause"),
    [
        ("json", r'"\ud800"', "VALIDATION_ERROR", "surrogate"),
        ("json", r'"\udc00x"', "VALIDATION_ERROR", "surrogate"),
        ("json", r'{"\ud800": 1}', "VALIDATION_ERROR", "surrogate"),
        ("json", "9" * 30, "VALIDATION_ERROR", "2^53"),
        ("json", "9" * 100_000, "VALIDATION_ERROR", "2^53"),
        ("json", "1e999", "VALIDATION_ERROR", "finite"),
        ("json", "[" * 100 + "]" * 100, "LIMIT_EXCEEDED", "max_depth"),
        ("msgpack", b"\xa3\xed\xa0\x80", "BAD_FRAME", "UTF-8"),
        ("msgpack", msgpack.packb(b"bytes"), "VALIDATION_ERROR", "bytes"),
        ("msgpack", msgpack.packb({1: 2}), "VALIDATION_ERROR", "keys must be text"),
        ("msgpack", msgpack.packb(msgpack.ExtType(5, b"")), "VALIDATION_ERROR", "JSON"),
        ("msgpack", msgpack.packb(msgpack.Timestamp(1)), "VALIDATION_ERROR", "JSON"),
        ("msgpack", b"\x91" * 100 + b"\xc0", "LIMIT_EXCEEDED", "max_depth"),
    ],
    ids=lambda value: repr(value)[:20],
)
async def test_a_value_that_json_cannot_hold_is_rejected(hub, slug, codec, literal, code, cause):
    await assert_rejected(hub, slug, codec, spliced(codec, literal), code, cause)


@pytest.mark.rules("F3", "F4")
@pytest.mark.usefixtures("bystander")
@pytest.mark.parametrize(
    ("codec", "frame", "code", "cause"),
    [
        ("json", "", "BAD_FRAME", "not valid json"),
        ("json", '{"type": ', "BAD_FRAME", "not valid json"),
        ("json", "[1]", "BAD_FRAME", "a map"),
        ("json", '{"type": ["ping"]}', "BAD_FRAME", "a map"),
        ("json", '{"type": "dance"}', "BAD_FRAME", "dance"),
        ("json", '{"type": "hello"}', "BAD_FRAME", "once"),
        ("json", b'{"type": "ping"}', "BAD_FRAME", "text frames"),
        ("json", '{"type": "command", "name": "clear_canvas"}', "VALIDATION_ERROR", "`id`"),
        ("json", r'{"type": "command", "id": "\ud800"}', "VALIDATION_ERROR", "surrogate"),
        ("json", '{"type": "presence", "state": {"x": NaN}}', "VALIDATION_ERROR", "NaN"),
        ("json", '{"type": "presence", "state": 3}', "VALIDATION_ERROR", "state"),
        ("json", "[" * 200_000, "LIMIT_EXCEEDED", "max_depth"),
        ("msgpack", b"\xc1", "BAD_FRAME", "not valid msgpack"),
        ("msgpack", b"\xdd\xff\xff\xff\xff", "BAD_FRAME", "not valid msgpack"),
        ("msgpack", b"\x81\x80\x01", "BAD_FRAME", "msgpack"),
        ("msgpack", '{"type": "ping"}', "BAD_FRAME", "binary frames"),
        ("msgpack", b"\x91" * 200_000, "LIMIT_EXCEEDED", "max_depth"),
    ],
    ids=lambda value: repr(value)[:30],
)
async def test_any_other_bad_frame_ends_its_session_alone(hub, slug, codec, frame, code, cause):
    wire = await join(hub, slug, codec)
    await wire.send(frame)
    error = await wire.farewell()
    assert (error["code"], error["close"] >= 4400) == (code, True)
    assert cause in error["message"]


async def test_commands_before_a_bad_frame_are_answered_and_those_after_it_are_not_run(hub, slug):
    wire = await join(hub, slug)
    await wire.send(command("add_node", {"id": "a"}), "?", command("add_node", {"id": "b"}))
    assert [frame["type"] for frame in await wire.until_closed()] == ["patch", "error"]
    assert list((await join(hub, slug)).snapshot["nodes"]) == ["a"]


@pytest.mark.rules("S1")
async def test_nothing_is_done_before_a_hello(hub, slug, bystander):
    wire = await dial(hub, slug)
    await wire.send(command("clear_canvas"))
    assert (await wire.farewell())["message"] == "the first frame must be a hello"


@pytest.mark.rules("V3")
@pytest.mark.parametrize(
    "bad", ["../x", "..%2Fx", "..", ".x", "a/b", "A", "a%00", "%C3%A9", "a" * 64, ""]
)
async def test_a_bad_slug_is_refused_and_touches_no_file(hub, bad):
    before = set(hub.data.glob("*")) | set(hub.data.glob("workspaces/*"))
    error = await refusal(hub, bad)
    assert (error["code"], error["close"]) == ("INVALID_SLUG", 4400)
    assert set(hub.data.glob("*")) | set(hub.data.glob("workspaces/*")) == before
