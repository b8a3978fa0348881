"""Frames as plain dicts, through libraries that the hub does not use, so that they check it."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

import msgpack

Frame = dict[str, Any]


class Codec(NamedTuple):
    subprotocol: str
    binary: bool
    encode: Callable[[Frame], bytes]
    decode: Callable[[bytes], Frame]


def _to_json(frame: Frame) -> bytes:
    return json.dumps(frame, separators=(",", ":")).encode()


CODECS = {
    "msgpack": Codec("hub.v1.msgpack", True, msgpack.Packer().pack, msgpack.unpackb),
    "json": Codec("hub.v1.json", False, _to_json, json.loads),
}
