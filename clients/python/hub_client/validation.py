"""Frames built from a caller's values, checked as the hub would check them.

A bad value then raises where it was passed. Sent, it could close the socket, or change on the way:
JSON has no NaN. Each frame is also a copy, so the caller may go on to change its own objects.
"""

from typing import Any, TypeVar

from hub_protocol import Codec, Command, Limits, command_payload, frames, new_id, parse_command
from hub_protocol.codecs import MalformedCommand
from hub_protocol.errors import LimitExceeded, ValidationError
from hub_protocol.values import MAX_SAFE_INTEGER, JsonObject, check_value, is_id

_Frame = TypeVar("_Frame", frames.Submit, frames.SetPresence, frames.SendSignal)

# A batch's members lie this much deeper than a lone command's payload.
_BATCH_WRAPPING = 3


class FrameValidator:
    def __init__(self, codec: Codec) -> None:
        self._codec = codec

    def command(
        self,
        command: Command,
        key: str | None,
        expected_version: int | None,
        series: str | None,
        limits: Limits,
        *,
        stack: str | None = None,
        undoable: bool = True,
    ) -> tuple[frames.Submit, Command]:
        if key is not None and not is_id(key):
            raise ValidationError("the idempotency key must be a string of 1 to 128 characters")
        payload = command_payload(command)
        check_value(payload, limits.max_depth, wrapping=_BATCH_WRAPPING)
        frame = frames.Submit(
            id=new_id() if key is None else key,
            name=command.command_name,
            payload=payload,
            expected_version=expected_version,
            round=MAX_SAFE_INTEGER,  # The longest that it can be when sent.
            ack=None if key is None else True,
            series=series,
            stack=stack,
            undoable=None if undoable else False,
        )
        frame = self._as_received(frame, limits, "max_frame_bytes")
        return frame, parse_command(frame.name, frame.payload, limits)

    def presence(self, state: JsonObject | None, limits: Limits) -> frames.SetPresence:
        check_value(state, limits.max_depth)
        return self._as_received(frames.SetPresence(state=state), limits, "max_presence_bytes")

    def signal(self, name: str, payload: Any, key: str | None, limits: Limits) -> frames.SendSignal:
        check_value([name, payload, key], limits.max_depth, wrapping=1)
        frame = frames.SendSignal(name=name, payload=payload, key=key)
        return self._as_received(frame, limits, "max_presence_bytes")

    def _as_received(self, frame: _Frame, limits: Limits, size_limit: str) -> _Frame:
        try:
            data = self._codec.encode(frame)
        except (TypeError, OverflowError) as error:
            raise ValidationError(str(error)) from None
        if len(data) > (limit := getattr(limits, size_limit)):
            raise LimitExceeded.of(size_limit, limit, f"a frame of {len(data)} bytes")
        try:
            message = data if self._codec.binary else data.decode()
            copy = self._codec.decode_client_frame(message, limits.max_depth)
        except MalformedCommand as malformed:
            raise malformed.error from None
        assert isinstance(copy, type(frame))
        return copy
