import random

import msgspec
import pytest

from hub_protocol import JSON, MSGPACK, HubError, Limits, commands, frames
from hub_protocol.codecs import MalformedCall, MalformedCommand

FULL = frames.Submit(
    id="c1",
    name="move_node",
    payload={"x": 1.5},
    expected_version=7,
    round=2,
    ack=True,
    series="s",
    stack="t",
    undoable=False,
)


def outcome(decode, data):
    try:
        return repr(decode(data, 8))
    except (HubError, MalformedCommand, MalformedCall) as error:
        return type(error), str(getattr(error, "error", error))


@pytest.mark.parametrize("codec", [JSON, MSGPACK], ids=["json", "msgpack"])
def test_a_damaged_command_reads_the_same_in_one_step_as_in_full(codec):
    assert None not in msgspec.structs.astuple(FULL)
    chance, kinds = random.Random(1), set()
    for _ in range(5000):
        data = bytearray(codec.encode(FULL))
        for _ in range(chance.randrange(3)):
            data[chance.randrange(len(data))] = chance.randrange(256 if codec.binary else 128)
        message = bytes(data) if codec.binary else data.decode()
        found = outcome(codec.decode_client_frame, message)
        assert found == outcome(codec._decode_and_check, message)
        kinds.add(type(found))
    assert kinds == {str, tuple}


def test_a_move_is_taken_or_refused_alike_by_its_short_way_and_the_long(monkeypatch):
    def outcomes():
        return [
            outcome(lambda data, _: commands.parse_command("move_node", data, Limits()), each)
            for each in payloads
        ]

    odd = [0, -1.5, 2**53, 1e300, float("nan"), True, None, "", "1", "é", "\ud800", b"n", [1]]
    good = {"id": "n", "x": 1, "y": 2.5}
    payloads = [good | {key: value} for key in [*good, "z", "\ud800", 1] for value in odd]
    payloads += [good, {"id": "n"}, None, [], commands.MoveNode(id="n", x=1, y=2)]
    short = outcomes()
    monkeypatch.setattr(commands, "_plain_move", lambda payload: None)
    assert short == outcomes()
    assert {*map(type, short)} == {str, tuple}
