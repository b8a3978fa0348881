"""JSON and MessagePack: frames to bytes and back, with a named cause when that fails."""

import json
from collections.abc import Callable
from typing import Any, get_args

import msgspec

from hub_protocol.errors import BadFrame, HubError, ValidationError, excerpt, problem_of
from hub_protocol.frames import ClientFrame, HubFrame
from hub_protocol.values import MAX_SAFE_INTEGER, check_value, is_id, too_deep

CLIENT_FRAMES = {frame.__struct_config__.tag: frame for frame in get_args(ClientFrame)}
HUB_FRAMES = {frame.__struct_config__.tag: frame for frame in get_args(HubFrame)}

# A bad byte sequence is a ValueError; an unhashable MessagePack key is a TypeError.
_UNDECODABLE = (msgspec.DecodeError, ValueError, TypeError, OverflowError)


class MalformedCommand(Exception):
    """A bad `command` frame whose id is readable, so it can be rejected and the socket kept."""

    def __init__(self, command_id: str, error: HubError) -> None:
        super().__init__(command_id, error)
        self.id = command_id
        self.error = error


class _Envelope(msgspec.Struct):
    type: Any = None
    id: Any = None


class Codec:
    """One of the two encodings of the protocol."""

    def __init__(
        self, name: str, module: Any, *, binary: bool, salvage: Callable[[Any], Any]
    ) -> None:
        self.name = name
        self.subprotocol = f"hub.v1.{name}"
        self.binary = binary
        self.encode: Callable[[Any], bytes] = module.Encoder().encode
        self.decode: Callable[[Any], Any] = module.Decoder().decode
        self._decode_hub_frame: Callable[[Any], HubFrame] = module.Decoder(HubFrame).decode
        self._decode_envelope: Callable[[Any], _Envelope] = module.Decoder(_Envelope).decode
        self._salvage = salvage

    def decode_hub_frame(self, data: bytes | str) -> HubFrame | None:
        """A frame from the hub, or None for a type that this version does not know."""
        try:
            try:
                return self._decode_hub_frame(data)
            except msgspec.ValidationError:
                if self._decode_envelope(data).type in HUB_FRAMES:
                    raise
                return None
        except _UNDECODABLE as error:
            raise BadFrame(f"the hub sent an unreadable frame: {problem_of(error)}") from None

    def decode_client_frame(self, data: bytes | str, max_depth: int) -> ClientFrame:
        """A frame from a client. A command's payload is left for `parse_command` to check."""
        if isinstance(data, str) == self.binary:
            expected = "binary" if self.binary else "text"
            raise BadFrame(f"{self.subprotocol} takes {expected} frames")
        fields: Any = None
        try:
            try:
                fields = self.decode(data)
            except _UNDECODABLE as error:
                fields = self._read_leniently(data, error)
                check_value(fields, max_depth, wrapping=1)
                raise _undecodable(self.name, error) from None
            return _typed(fields, max_depth)
        except RecursionError:
            raise too_deep(max_depth) from None
        except HubError as error:
            if _is_command(fields) and is_id(fields.get("id")):
                raise MalformedCommand(fields["id"], error) from None
            raise

    def _read_leniently(self, data: bytes | str, error: Exception) -> Any:
        try:
            return self._salvage(data)
        except _UNDECODABLE:
            raise _undecodable(self.name, error) from None


def _is_command(fields: object) -> bool:
    return isinstance(fields, dict) and fields.get("type") == "command"


def _undecodable(codec: str, error: Exception) -> BadFrame:
    return BadFrame(f"the frame is not valid {codec}: {problem_of(error)}")


def _typed(fields: object, max_depth: int) -> ClientFrame:
    frame_type = fields.get("type") if isinstance(fields, dict) else None
    if not isinstance(frame_type, str):
        raise BadFrame("a frame is a map with a text `type`")
    if frame_type not in CLIENT_FRAMES:
        known = ", ".join(CLIENT_FRAMES)
        raise BadFrame(f"there is no frame type {excerpt(frame_type)}; the types are {known}")
    if frame_type != "command":
        check_value(fields, max_depth, wrapping=1)
    try:
        frame: ClientFrame = msgspec.convert(fields, CLIENT_FRAMES[frame_type])
    except msgspec.ValidationError as error:
        raise ValidationError(f"{frame_type} frame: {problem_of(error)}") from None
    return frame


def _salvage_json(text: str) -> Any:
    """Read NaN, lone surrogates and endless digits, so that the refusal can say where they are."""
    return json.loads(
        text, parse_int=lambda digits: int(digits) if len(digits) < 20 else MAX_SAFE_INTEGER + 1
    )


def _salvage_msgpack(data: bytes) -> Any:
    """Read the type and id alone; the decoder skips the rest without looking at its text."""
    return msgspec.structs.asdict(msgspec.msgpack.decode(data, type=_Envelope))


JSON = Codec("json", msgspec.json, binary=False, salvage=_salvage_json)
MSGPACK = Codec("msgpack", msgspec.msgpack, binary=True, salvage=_salvage_msgpack)

CODECS = {codec.name: codec for codec in (JSON, MSGPACK)}
