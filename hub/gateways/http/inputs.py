"""From a request's body, query and headers to a call's input and options."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from starlette.requests import Request

from hub.limits.accounts import caller_account
from hub.limits.cooperative import cooperatively
from hub.limits.usage import Charges
from hub_protocol import JSON, Limits, errors, new_id
from hub_protocol.counting import check_count
from hub_protocol.frames import CallRequested
from hub_protocol.limits import MAX_HELLO_BYTES
from hub_protocol.operations import as_request
from hub_protocol.texts import decode_text
from hub_protocol.values import JsonObject

OPTIONS = ("requestId", "deadline", "idleTimeout")

_UNCOUNTED_BYTES = 16 * 1024


async def read_body(
    request: Request,
    limits: Limits,
    charges: Charges,
    max_bytes: int | None = None,
    chunks: AsyncIterator[bytes] | None = None,
) -> bytes:
    """`chunks` are those of a body that has been peeked at."""
    name = "max_frame_bytes" if max_bytes is None else "max_hello_bytes"
    limit = max_bytes or limits.max_frame_bytes
    too_large = errors.LimitExceeded.of(name, limit, "the body is too large")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body, counted = bytearray(), 0
    async for chunk in chunks or body_chunks(request, limits):
        body += chunk
        if len(body) > limit:
            raise too_large
        if len(body) - counted > _UNCOUNTED_BYTES:
            (received := caller_account().received).check(own=counted)
            charges.add(received, len(body) - counted)
            counted = len(body)
    return bytes(body)


async def body_chunks(request: Request, limits: Limits) -> AsyncIterator[bytes]:
    chunks = request.stream()
    while True:
        try:
            async with asyncio.timeout(limits.send_timeout):
                chunk = await anext(chunks, None)
        except TimeoutError:
            raise errors.SlowReader(
                "The client stopped sending the body: the limit send_timeout is "
                f"{limits.send_timeout:g} s",
                {"limit": "send_timeout", "value": limits.send_timeout},
            ) from None
        if chunk is None:
            return
        yield chunk


async def peek(chunks: AsyncIterator[bytes], count: int) -> tuple[bytes, AsyncIterator[bytes]]:
    """The first bytes, and all of the chunks again."""
    start = b""
    while len(start) < count and (chunk := await anext(chunks, None)) is not None:
        start += chunk

    async def again() -> AsyncIterator[bytes]:
        yield start
        async for chunk in chunks:
            yield chunk

    return start[:count], again()


async def parse_body(body: bytes, limits: Limits) -> Any:
    """JSON, whatever type the request claims: `curl -d` claims a form. No body is `{}`."""

    def parse() -> Any:
        try:
            text = decode_text(body)
        except errors.InvalidFile as error:
            raise errors.ValidationError(f"the body: {error.message}") from None
        check_count(text, limits.max_values)
        return JSON.decode_value(text, limits.max_depth) if text.strip() else {}

    if len(body) <= _UNCOUNTED_BYTES:
        return parse()
    async with (account := caller_account()).turn("decode body"):
        account.calls.check()
        return await cooperatively(parse)


async def read_small_json(request: Request, limits: Limits) -> Any:
    """The body of a request that anyone may send."""
    with Charges() as charges:
        return await parse_body(await read_body(request, limits, charges, MAX_HELLO_BYTES), limits)


def query_fields(request: Request) -> JsonObject:
    return {name: value for name, value in request.query_params.items() if name not in OPTIONS}


def call_request(request: Request, operation: str, input: Any) -> CallRequested:
    fields: JsonObject = {"requestId": new_id(), "operationId": operation, "input": input}
    query = request.query_params
    fields |= {name: query[name] for name in OPTIONS if name in query}
    if (key := request.headers.get("idempotency-key")) is not None:
        # Headers are read as Latin-1. In UTF-8, a key means the same as on a socket.
        fields["idempotencyKey"] = key.encode("latin-1").decode(errors="backslashreplace")
    return as_request(fields)
