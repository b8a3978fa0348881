"""Streams as server-sent events."""

import asyncio
from collections.abc import Callable, Iterator
from typing import Any

from hub.calls.pieces import is_large, json_pieces
from hub.calls.sinks import Responses
from hub.gateways.http.replies import Writer
from hub.workspaces.follower import cursor_of
from hub_protocol import JSON, HubError
from hub_protocol.errors import error_body
from hub_protocol.frames import Envelope
from hub_protocol.operations import ending_frame

MEDIA_TYPE = "text/event-stream"

_HEADERS = {"content-type": f"{MEDIA_TYPE}; charset=utf-8", "x-accel-buffering": "no"}
_COMMENT = b":\n\n"
# A stream that fails within this time gets its error's status; a later failure is an event.
_GRACE_SECONDS = 0.25


async def send_call(writer: Writer, responses: Responses, request_id: str, beat: float) -> None:
    def render(output: Envelope) -> Iterator[bytes]:
        return _large_event("call.responded", output)

    await responses.wait_for_first(_GRACE_SECONDS)
    ending = ending_frame(request_id, await _send_all(writer, responses, render, beat))
    await writer.finish(_event(str(ending.__struct_config__.tag), ending))


async def send_canvas(writer: Writer, responses: Responses, beat: float) -> None:
    """`responses` are those of `canvas.watch`."""

    def render(output: Envelope) -> Iterator[bytes]:
        news = output.data
        if news.state is not None:
            yield from _large_event("snapshot", news.state, news.cursor)
        patches = (_event("patch", each, cursor_of(each.version, each.id)) for each in news.events)
        if news.events:
            yield b"".join(patches)

    await responses.wait_for_first(None)
    error = await _send_all(writer, responses, render, beat)
    await writer.finish(b"" if error is None else _event("error", error_body(error)))


async def _send_all(
    writer: Writer, responses: Responses, render: Callable[[Envelope], Iterator[bytes]], beat: float
) -> HubError | None:
    await writer.start(200, _HEADERS)
    while True:
        try:
            async with asyncio.timeout(beat):
                output = await anext(responses)
        except TimeoutError:
            await writer.write([_COMMENT])  # So that proxies keep the connection.
        except StopAsyncIteration:
            return None
        except HubError as error:
            return error
        else:
            await writer.write(render(output))
            del output


def _head(name: str, id: str | None) -> bytes:
    return (f"event: {name}\ndata: " if id is None else f"id: {id}\nevent: {name}\ndata: ").encode()


def _event(name: str, data: Any, id: str | None = None) -> bytes:
    # JSON escapes line breaks, so users' text cannot end the line.
    return _head(name, id) + JSON.encode(data) + b"\n\n"


def _large_event(name: str, data: Any, id: str | None = None) -> Iterator[bytes]:
    if is_large(data):
        yield _head(name, id)
        yield from json_pieces(data)
        yield b"\n\n"
    else:
        yield _event(name, data, id)
