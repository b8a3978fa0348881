import random

import msgspec
import pytest

from hub_protocol import JSON, MSGPACK, HubError, frames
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
