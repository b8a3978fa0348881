import json
from contextlib import suppress

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub_protocol import JSON, MSGPACK, HubError, Limits, command_payload, frames, parse_command
from hub_protocol.codecs import MalformedCommand
from hub_protocol.commands import COMMANDS
from hub_protocol.errors import BadFrame
from tests.support import strategies
from tests.support.wire import command

anything = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-(2**63), 2**63) | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=5,
)
field_names = st.sampled_from(["id", "x", "y", "data", "parent", "commands", "name", "source"])


def read(codec, data):
    frame = codec.decode_client_frame(data, 64)
    if isinstance(frame, frames.Submit):
        return parse_command(frame.name, frame.payload or {}, Limits())
    return frame


def outcome(codec, data):
    try:
        return read(codec, data)
    except MalformedCommand as malformed:
        return malformed.error.code
    except HubError as error:
        return error.code


@pytest.mark.rules("V2")
@given(strategies.commands)
def test_a_command_reads_the_same_from_other_libraries_in_both_codecs(named):
    frame = command(*named, id="c")
    parsed = read(JSON, json.dumps(frame))
    assert read(MSGPACK, msgpack.packb(frame)) == parsed
    assert parse_command(named[0], command_payload(parsed), Limits()) == parsed


@pytest.mark.rules("V1", "V2")
@settings(max_examples=300)
@given(st.sampled_from(list(COMMANDS)), st.dictionaries(field_names, anything, max_size=3))
def test_both_codecs_accept_and_refuse_the_same_payloads(name, payload):
    frame = command(name, {"id": "n", **payload}, id="c")
    assert outcome(JSON, json.dumps(frame)) == outcome(MSGPACK, msgpack.packb(frame))


@pytest.mark.rules("F3")
@settings(max_examples=500)
@given(strategies.commands, st.data())
def test_a_damaged_frame_is_read_or_refused_with_a_message_that_can_be_sent(named, data):
    frame = command(*named, id="c")
    for codec, encoded in ((JSON, json.dumps(frame).encode()), (MSGPACK, msgpack.packb(frame))):
        at = data.draw(st.integers(0, len(encoded)))
        damaged = encoded[:at] + data.draw(st.binary(max_size=2)) + encoded[at + 1 :]
        with suppress(MalformedCommand):
            try:
                read(codec, damaged if codec.binary else damaged.decode(errors="replace"))
            except HubError as error:
                assert 0 < len(error.message.encode()) < 1000  # noqa: PT017


@pytest.mark.rules("F2")
@pytest.mark.parametrize("codec", [JSON, MSGPACK], ids=["json", "msgpack"])
def test_a_client_passes_over_an_unknown_frame_but_not_a_broken_known_one(codec):
    assert codec.decode_hub_frame(codec.encode({"type": "weather"})) is None
    with pytest.raises(BadFrame):
        codec.decode_hub_frame(codec.encode({"type": "heartbeat", "version": "3"}))
