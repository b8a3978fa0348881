"""The async client for calls."""

import asyncio
import io
import mimetypes
import os
from collections.abc import AsyncGenerator, Generator
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeVar, Unpack

from hub_client import blobs
from hub_client.blobs import Blob, File, OnProgress
from hub_client.link import Link, TokenSource
from hub_client.session import Session
from hub_protocol import Identity, Limits, Namespace, errors
from hub_protocol.codecs import CODECS
from hub_protocol.operations import CallOptions
from hub_protocol.values import check_slug

CodecName = Literal["json", "msgpack"]


class Connection:
    """Makes calls and serves them. Get one from `connect_calls`; a `Client` is one too.

    While the hub is away, a new call waits for it. One that was under way raises
    `ConnectionFailed`, and is not made again: it may have had its effect.
    """

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def identity(self) -> Identity:
        return self._session.identity

    @property
    def limits(self) -> Limits:
        return self._session.limits

    @property
    def is_closed(self) -> bool:
        return not self._session.is_open

    async def call(self, operation: str, input: Any = None, **options: Unpack[CallOptions]) -> Any:
        """Return an operation's result, or a stream's first value. Cancelling aborts the call.

        The options are `timeout` and `idle_timeout` in seconds, an idempotency `key`, and a
        `request_id` of your own, by which to find the call in the call graph.
        """
        return await self._session.calls.call(operation, input, options)

    def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> AsyncGenerator[Any, None]:
        """Each value of a stream, made only as fast as you read. Leaving the loop aborts it."""
        return self._session.calls.subscribe(operation, input, options)

    async def serve(self, namespace: Namespace) -> None:
        """Register a namespace's operations, now and after each reconnect, and return."""
        await self._session.server.add(namespace)

    async def upload(
        self,
        file: File,
        *,
        media_type: str | None = None,
        workspace: str | None = None,
        on_progress: OnProgress | None = None,
    ) -> Blob:
        """Store a file, or some bytes, in a workspace: by default, the one that was joined.

        The media type defaults to what the file's name says. `on_progress` is told bytes.
        """
        if (slug := workspace or self._session.workspace) is None:
            raise errors.ValidationError("name the workspace that is to hold the blob")
        check_slug(slug)
        if not self.identity.may("write", slug):  # The hub would hang up in the midst of the body.
            raise errors.AccessDenied(f"an upload needs the write right on workspace {slug}")
        if slug != self._session.workspace and self.identity.may("read", slug):
            await self.call("blobs.list", {"workspace": slug, "limit": 1})  # So if it is missing.
        if media_type is None and not isinstance(file, bytes):
            guess, encoding = await asyncio.to_thread(mimetypes.guess_type, Path(file).name)
            media_type = None if encoding else guess
        terms = media_type or "application/octet-stream", self.limits.max_blob_bytes, on_progress
        return await blobs.upload(self._session.link, slug, file, *terms)

    async def download(self, hash: str) -> bytes:
        """A blob's content, checked against its hash."""
        await blobs.download(self._session.link, hash, content := io.BytesIO())
        return content.getvalue()

    async def download_to(self, hash: str, path: str | os.PathLike[str]) -> None:
        """As `download`, streamed into a file, which appears whole or not at all."""
        await blobs.save(Path(path), lambda file: blobs.download(self._session.link, hash, file))

    async def renew(self, token: TokenSource) -> None:
        """Change the token on the open socket. It must be for the same identity."""
        await self._session.renew(token)

    async def wait_closed(self) -> None:
        """Wait until the client is closed, or raise the error that ends it."""
        await self._session.wait_closed()

    async def close(self) -> None:
        """Abort the calls under way, and close."""
        await self._session.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # Leaving on an error must not hang on a hub that is away, nor hide that error.
        await (self.close() if kind is None else self._session.close())


_Connected = TypeVar("_Connected", bound=Connection)


class Connecting(Generic[_Connected]):
    """Await it for the client, or enter it with `async with`."""

    def __init__(self, client: _Connected) -> None:
        self._client = client

    def __await__(self) -> Generator[Any, None, _Connected]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> _Connected:
        await self._client._session.open()
        return self._client

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        await self._client.__aexit__(kind)


def connect_calls(
    url: str,
    *,
    token: TokenSource | None = None,
    codec: CodecName = "msgpack",
    give_up_after: float | None = 300.0,
) -> Connecting[Connection]:
    """Connect to the hub at `url` without joining a workspace. The rest is as in `connect`."""
    return Connecting(Connection(Session(link_to(url, None, token, codec, give_up_after))))


def link_to(
    url: str,
    workspace: str | None,
    token: TokenSource | None,
    codec: CodecName,
    give_up_after: float | None,
) -> Link:
    token = token or os.environ.get("HUB_TOKEN")
    if not token:
        raise errors.Unauthenticated("no token: pass token=..., or set HUB_TOKEN")
    if codec not in CODECS:
        raise ValueError(f"codec must be 'json' or 'msgpack', not {codec!r}")
    return Link(url, workspace, CODECS[codec], token, give_up_after)
