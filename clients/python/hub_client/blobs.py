"""Blobs over HTTP, streamed in a thread."""

import asyncio
import hashlib
import io
import os
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from secrets import token_hex
from typing import Any, BinaryIO, TypeVar
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener, urlopen

import msgspec

from hub_client.errors import ConnectionFailed
from hub_client.transport import Transport
from hub_protocol import errors
from hub_protocol.addresses import is_local

_T = TypeVar("_T")

File = str | os.PathLike[str] | bytes
# How much is done, and of how much.
OnProgress = Callable[[int, int], object]

_BLOCK = 256 * 1024
_TIMEOUT_SECONDS = 120.0
_MAX_ERROR_BYTES = 64 * 1024


class Blob(msgspec.Struct, frozen=True):
    """`hash` is the SHA-256 of its bytes, in hexadecimal."""

    hash: str
    size: int
    media_type: str


class _Refusal(msgspec.Struct):
    code: str
    message: str
    details: dict[str, Any] | None = None


async def upload(
    transport: Transport,
    slug: str,
    file: File,
    media_type: str,
    max_bytes: int,
    on_progress: OnProgress | None,
) -> Blob:
    limit = "max_blob_bytes", max_bytes
    reply = await post(
        transport, f"api/workspaces/{slug}/blobs", file, media_type, limit, on_progress
    )
    return msgspec.json.decode(reply, type=Blob)


async def post(
    transport: Transport,
    path: str,
    file: File,
    media_type: str,
    limit: tuple[str, int],
    on_progress: OnProgress | None = None,
) -> bytes:
    """`limit` is the name and the value of the one on the file's size."""
    url, token = f"{transport.http_url}/{path}", await transport.fresh_token()
    loop, (_, max_bytes) = asyncio.get_running_loop(), limit

    def send(check: Callable[[], None]) -> bytes:
        def blocks() -> Iterator[bytes]:
            while source.tell() < size:
                check()
                if not (block := source.read(min(_BLOCK, size - source.tell()))):
                    raise errors.InvalidFile("the file became shorter while it was being uploaded")
                yield block
                if on_progress is not None:
                    loop.call_soon_threadsafe(on_progress, source.tell(), size)

        with _opened(file, max_bytes) as source:
            if (size := source.seek(0, os.SEEK_END)) > max_bytes:
                raise errors.LimitExceeded.of(*limit, "the file is too large")
            source.seek(0)
            headers = {"Content-Type": media_type, "Content-Length": str(size)}
            with _reply_to(Request(url, blocks(), headers), token) as reply:
                return reply.read()

    return await _in_thread(send)


def post_json(url: str, body: object, token: str | None = None) -> Any:
    """It blocks."""
    request = Request(url, msgspec.json.encode(body), {"Content-Type": "application/json"})
    with _reply_to(request, token) as reply:
        return msgspec.json.decode(reply.read())


async def download(transport: Transport, hash: str, target: BinaryIO) -> None:
    digest = hashlib.sha256()

    def on_block(block: bytes) -> None:
        digest.update(block)
        target.write(block)

    await get(transport, f"blob/{quote(hash, safe='')}", on_block)
    if digest.hexdigest() != hash.lower():
        raise ConnectionFailed(f"the download of the blob {hash} is incomplete or damaged")


async def get(transport: Transport, path: str, on_block: Callable[[bytes], object]) -> None:
    url, token = f"{transport.http_url}/{path}", await transport.fresh_token()

    def blocks() -> Iterator[bytes]:
        with _reply_to(Request(url), token) as reply:
            yield from iter(lambda: reply.read(_BLOCK), b"")

    def receive(check: Callable[[], None]) -> None:
        for block in blocks():
            check()
            on_block(block)

    await _in_thread(receive)


async def save(path: Path, fill: Callable[[BinaryIO], Awaitable[None]]) -> None:
    """The file appears whole or not at all."""
    partial = path.with_name(f".{token_hex(8)}.part")
    try:
        with await asyncio.to_thread(partial.open, "xb") as file:
            await fill(file)
        await asyncio.to_thread(partial.replace, path)
    except OSError as error:
        if error.filename is not None:
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        await asyncio.to_thread(partial.unlink, missing_ok=True)


def _opened(file: File, max_bytes: int) -> BinaryIO:
    if isinstance(file, bytes):
        return io.BytesIO(file)
    try:
        if (source := Path(file).open("rb")).seekable():  # noqa: SIM115
            return source
        with source:  # A pipe, whose length shows only at its end.
            return io.BytesIO(source.read(max_bytes + 1))
    except OSError as error:
        raise errors.InvalidFile(f"cannot read {os.fspath(file)}: {error.strerror}") from None


@contextmanager
def _reply_to(request: Request, token: str | None) -> Iterator[HTTPResponse]:
    if token is not None:  # Unredirected, so that it goes to no other host.
        header = f"Bearer {token}".encode().decode("latin-1")
        request.add_unredirected_header("Authorization", header)
    send = build_opener(ProxyHandler({})).open if is_local(request.full_url) else urlopen
    try:
        with send(request, timeout=_TIMEOUT_SECONDS) as reply:
            yield reply
    except HTTPError as refusal:
        with refusal:
            body = refusal.read(_MAX_ERROR_BYTES)
        try:
            answer = msgspec.json.decode(body, type=_Refusal)
        except msgspec.DecodeError:
            raise ConnectionFailed(f"{request.full_url} answered HTTP {refusal.code}") from None
        raise errors.error_from_wire(answer.code, answer.message, answer.details) from None
    except (OSError, HTTPException) as error:
        raise ConnectionFailed(f"the transfer with {request.full_url} failed: {error}") from None


async def _in_thread(work: Callable[[Callable[[], None]], _T]) -> _T:
    """`work` calls what it is given now and then, which raises once the caller has left."""
    is_cancelled = threading.Event()

    def check() -> None:
        if is_cancelled.is_set():
            raise errors.Aborted("the transfer was cancelled")

    try:
        return await asyncio.to_thread(work, check)
    finally:
        is_cancelled.set()
