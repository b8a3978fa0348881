"""JSON and MessagePack: frames to bytes and back, with a named cause when that fails."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any, get_args

import msgspec

from hub_protocol.counting import check_count
from hub_protocol.errors import BadFrame, HubError, ValidationError, excerpt, problem_of
from hub_protocol.frames import CallFrame, ClientFrame, HubFrame, Ping, Submit
from hub_protocol.values import CALL_WRAPPING, MAX_SAFE_INTEGER, check_value, is_id, too_deep

CLIENT_FRAMES = {frame.__struct_config__.tag: frame for frame in get_args(ClientFrame)}
HUB_FRAMES = {frame.__struct_config__.tag: frame for frame in get_args(HubFrame)}
_CALL_FRAMES = {frame.__struct_config__.tag for frame in get_args(CallFrame)}

# A bad byte sequence is a ValueError; an unhashable MessagePack key is a TypeError.
_UNDECODABLE = (msgspec.DecodeError, ValueError, TypeError, OverflowError)


class _BareSubmit(Submit, frozen=True, forbid_unknown_fields=True, tag="command"):
    """With no unknown field, its types alone check it, so it decodes in one step."""


class _BarePing(Ping, frozen=True, forbid_unknown_fields=True, tag="ping"):
    """Given a single type, the decoder would not insist on its tag."""


class MalformedCommand(Exception):
    """A bad `command` frame whose id is readable, so it can be rejected and the socket kept."""

    def __init__(self, command_id: str, error: HubError) -> None:
        super().__init__(command_id, error)
        self.id = command_id
        self.error = error


class MalformedCall(Exception):
    """A bad call frame whose request id is readable, so that only its call need fail."""

    def __init__(self, frame_type: str, request_id: str, error: HubError) -> None:
        super().__init__(frame_type, request_id, error)
        self.frame_type = frame_type
        self.request_id = request_id
        self.error = error


class _Envelope(msgspec.Struct, rename="camel"):
    type: Any = None
    id: Any = None
    request_id: Any = None


class _Address(msgspec.Struct, rename="camel"):
    """As `_Envelope`, but reading it takes no memory whatever the frame holds."""

    type: str | None = None
    id: str | None = None
    request_id: str | None = None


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
        self._decode_address: Callable[[Any], _Address] = module.Decoder(_Address).decode
        self._decode_bare_frame = module.Decoder(_BareSubmit | _BarePing).decode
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

    def check_frame_count(self, data: bytes | str, max_values: int) -> None:
        """Before `decode_client_frame`, and with the same errors."""
        try:
            check_count(data, max_values, is_json=not self.binary)
        except HubError as error:
            try:
                address = msgspec.to_builtins(self._decode_address(data))
            except (*_UNDECODABLE, RecursionError):
                address = None
            raise _narrowed(error, address) from None

    def decode_client_frame(self, data: bytes | str, max_depth: int) -> ClientFrame:
        """A frame from a client. A command's payload is left for `parse_command` to check."""
        if isinstance(data, str) == self.binary:
            expected = "binary" if self.binary else "text"
            raise BadFrame(f"{self.subprotocol} takes {expected} frames")
        if (bare := self.decode_plain_command(data)) is None:
            return self._decode_and_check(data, max_depth)
        return Submit(
            id=bare.id,
            name=bare.name,
            payload=bare.payload,
            expected_version=bare.expected_version,
            round=bare.round,
            ack=bare.ack,
            series=bare.series,
            stack=bare.stack,
            undoable=bare.undoable,
        )

    def decode_plain_command(self, data: bytes | str) -> Submit | None:
        """The commonest frame, in one step. None leaves it to `decode_client_frame`."""
        try:
            bare = self._decode_bare_frame(data)
        except (*_UNDECODABLE, RecursionError):
            return None
        return bare if type(bare) is _BareSubmit and (type(data) is str) != self.binary else None

    def _decode_and_check(self, data: bytes | str, max_depth: int) -> ClientFrame:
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
            raise _narrowed(error, fields) from None

    def decode_value(self, data: bytes | str, max_depth: int) -> Any:
        """A call's input, from a gateway that has no frames."""
        try:
            try:
                value = self.decode(data)
            except _UNDECODABLE as error:
                with suppress(*_UNDECODABLE):
                    check_value(self._salvage(data), max_depth, wrapping=CALL_WRAPPING)
                problem = f"the input is not valid {self.name}: {problem_of(error)}"
                raise ValidationError(problem) from None
        except RecursionError:
            raise too_deep(max_depth) from None
        check_value(value, max_depth, wrapping=CALL_WRAPPING)
        return value

    def _read_leniently(self, data: bytes | str, error: Exception) -> Any:
        try:
            return self._salvage(data)
        except _UNDECODABLE:
            raise _undecodable(self.name, error) from None


def _narrowed(error: HubError, fields: object) -> Exception:
    """The error as that of one command or call, if the frame names one."""
    if isinstance(fields, dict) and isinstance(frame_type := fields.get("type"), str):
        if frame_type == "command" and is_id(fields.get("id")):
            return MalformedCommand(fields["id"], error)
        if frame_type in _CALL_FRAMES and is_id(fields.get("requestId")):
            return MalformedCall(frame_type, fields["requestId"], error)
    return error


def _undecodable(codec: str, error: Exception) -> BadFrame:
    return BadFrame(f"the frame is not valid {codec}: {problem_of(error)}")


def _typed(fields: Any, max_depth: int) -> ClientFrame:
    frame_type = fields.get("type") if isinstance(fields, dict) else None
    if not isinstance(frame_type, str):
        raise BadFrame("a frame is a map with a text `type`")
    if frame_type not in CLIENT_FRAMES:
        known = ", ".join(CLIENT_FRAMES)
        raise BadFrame(f"there is no frame type {excerpt(frame_type)}; the types are {known}")
    if frame_type in _CALL_FRAMES:
        fields.pop("identity", None)  # It comes from the connection, whatever a frame claims.
        check_value(fields, max_depth, wrapping=CALL_WRAPPING + 2)
    elif frame_type != "command":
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
    found = msgspec.msgpack.decode(data, type=_Envelope)
    return {"type": found.type, "id": found.id, "requestId": found.request_id}


JSON = Codec("json", msgspec.json, binary=False, salvage=_salvage_json)
MSGPACK = Codec("msgpack", msgspec.msgpack, binary=True, salvage=_salvage_msgpack)

CODECS = {codec.name: codec for codec in (JSON, MSGPACK)}
