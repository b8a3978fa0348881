"""Client frames, from their bytes to the log.

An input is a few messages. The first byte of each says what the rest is: a frame in JSON or in
MessagePack, or a bare Yjs update, which base64 would hide from the mutator.
"""

from base64 import b64encode
from collections.abc import Iterator
from functools import cache
from io import BytesIO

from pycrdt import Doc, Text

from fuzz.sample import CHANGES, LIMITS, TEXT, Sample, content_of
from hub.storage.log_lines import decode_line
from hub.storage.projection import Projection
from hub.storage.recovery import replay_line
from hub.text.shared_text import seed_of
from hub.yjs.merging import doc_of
from hub_protocol import JSON, MSGPACK, Event, HubError, frames
from hub_protocol.codecs import Codec, MalformedCall, MalformedCommand
from hub_protocol.deltas import text_in
from hub_protocol.values import JsonObject, is_same

SEPARATOR = b"\n~\n"
_MAX_MESSAGES = 8

_OTHER_FRAMES: list[JsonObject] = [
    {"type": "hello", "token": "t", "name": "Ada", "resume": {"version": 1, "event_id": "c1"}},
    {"type": "resending", "ids": ["c1", "c2"], "since": 0},
    {"type": "presence", "state": {"cursor": [1, 2.5]}},
    {"type": "signal", "name": "wave", "payload": {"a": None}, "key": "k"},
    {"type": "auth", "token": "t"},
    {"type": "ping"},
    {"type": "resync"},
    {"type": "call.requested", "requestId": "r", "operationId": "a.b", "input": {}, "window": 1},
    {"type": "call.responded", "requestId": "r", "output": {"data": 1, "meta": {}}},
    {"type": "call.error", "requestId": "r", "code": "C", "message": "m"},
    {"type": "call.credit", "requestId": "r", "count": 1},
]


def check(data: bytes) -> int:
    """Returns how many of the messages were taken."""
    sample, taken = Sample(_opened_state()), 0
    for message in data.split(SEPARATOR)[:_MAX_MESSAGES]:
        before, logged = content_of(sample.state), len(sample.log)
        try:
            events = _take(sample, *_frame_in(message))
        except (HubError, MalformedCommand, MalformedCall) as refusal:
            error = refusal if isinstance(refusal, HubError) else refusal.error
            _check_sendable([error.message, error.details])
            assert content_of(sample.state) == before, "a refused command changed the state"
        else:
            taken += 1
            _check_lines(events, sample.log[logged:])
    if sample.log:
        _check_replay(sample)
    return taken


def seeds() -> Iterator[bytes]:
    typing = list(_typing())
    edits = [("edit_text", _edit(node_id, typing[0])) for node_id in ("plain", "typed")]
    commands = [
        {"type": "command", "id": "c", "name": name, "payload": payload, "series": "s", "round": 0}
        for name, payload in [*CHANGES, *edits, ("undo", {})]
    ]
    for kind, codec in ((b"J", JSON), (b"M", MSGPACK)):
        yield from (kind + codec.encode(frame) for frame in [*commands, *_OTHER_FRAMES])
        for start in range(0, len(CHANGES) - 3, 4):
            yield SEPARATOR.join(kind + codec.encode(each) for each in commands[start : start + 4])
    for kind in (b"P", b"T"):
        for count in range(1, len(typing) + 1):
            yield SEPARATOR.join(kind + update for update in typing[:count])


def _frame_in(message: bytes) -> tuple[Codec, bytes | str]:
    kind, body = message[:1], message[1:]
    if kind == b"J":  # The socket lets only UTF-8 through.
        return JSON, body.decode(errors="replace")
    if kind in (b"P", b"T"):
        payload = _edit("plain" if kind == b"P" else "typed", body)
        body = MSGPACK.encode(frames.Submit(id="c", name="edit_text", payload=payload))
    return MSGPACK, body


def _take(sample: Sample, codec: Codec, message: bytes | str) -> list[Event]:
    frame = codec.decode_client_frame(message, LIMITS.max_depth)
    if not isinstance(frame, frames.Submit):
        _check_sendable(frame)
        return []
    return sample.run(frame.name, frame.payload or {}, frame.id, frame.series)


def _check_sendable(value: object) -> None:
    as_json, as_msgpack = (codec.decode(codec.encode(value)) for codec in (JSON, MSGPACK))
    assert is_same(as_json, as_msgpack), "the codecs disagree"


def _check_lines(events: list[Event], lines: bytes) -> None:
    for event, raw in zip(events, BytesIO(lines), strict=True):
        assert repr(decode_line(raw).event()) == repr(event), "a line reads back changed"
        _check_sendable(event)


def _check_replay(sample: Sample) -> None:
    replayed = _opened_state()
    for raw in BytesIO(sample.log):
        replay_line(replayed, decode_line(raw))
    assert content_of(replayed) == content_of(sample.state), "the log gives another state"
    for node_id, fields in replayed.texts.items():
        for field, updates in fields.items():
            merged = str(doc_of(updates).get(field, type=Text))
            assert merged == text_in(replayed.nodes[node_id], field), "a document is not its text"


@cache
def _opening() -> Projection:
    return Sample.opened().state


def _opened_state() -> Projection:
    state = _opening()
    return Projection(state.meta, state.freeze(), dict(state.texts))


def _edit(node_id: str, update: bytes) -> JsonObject:
    return {"id": node_id, "field": "text", "update": b64encode(update).decode(), "seed": TEXT}


def _typing() -> Iterator[bytes]:
    """Two editors take turns, and then one sends all that it has."""
    known = seed_of("text", TEXT)
    for client, start, end, typed in ((1, 0, 0, "a\N{ROCKET}b"), (2, 6, 8, "é"), (1, 1, 5, "cd")):
        document = Doc[Text](client_id=client)
        shared = document.get("text", type=Text)
        document.apply_update(known)
        before = document.get_state()
        if end > start:
            del shared[start:end]
        shared.insert(start, typed)
        known = document.get_update()
        yield document.get_update(before)
    yield known
