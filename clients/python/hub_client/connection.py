"""The async client for calls."""

import asyncio
import io
import mimetypes
import os
from collections.abc import AsyncGenerator, Generator, Sequence
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeVar, Unpack

from hub_client import blobs
from hub_client.accounts import Accounts
from hub_client.blobs import Blob, File, OnProgress
from hub_client.consuming import AsyncConsumedEvent, Consuming, Start
from hub_client.inbox import Inbox
from hub_client.session import Session
from hub_client.transport import TokenSource, Transport
from hub_protocol import Identity, Limits, Namespace, errors
from hub_protocol.codecs import CODECS
from hub_protocol.operations import CallOptions
from hub_protocol.values import check_slug

CodecName = Literal["json", "msgpack"]


class Connection:
    """A connection that makes calls and serves them. Get one from `connect_calls`.

    While the hub is unreachable, a new call waits for it. A call that was in progress raises
    `ConnectionFailed`. It is not retried, because it may already have had its effect.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.accounts = Accounts(session)
        self.inbox = Inbox(session)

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
        """Iterate over a stream's values. Leaving the loop aborts the call.

        The hub produces the values only as fast as you read them.
        """
        return self._session.calls.subscribe(operation, input, options)

    def consume(
        self,
        name: str,
        workspaces: str | Sequence[str] = "*",
        *,
        types: Sequence[str] | None = None,
        start: Start = "beginning",
    ) -> AsyncGenerator[AsyncConsumedEvent, None]:
        """Iterate over events from a cursor that the hub keeps under this name.

        `await event.ack()` moves the cursor. What is not acknowledged comes again after a restart
        or a lost connection. `start` is where a new consumer begins.
        """
        return Consuming(self._session).consume(name, workspaces, types, start)

    async def serve(self, namespace: Namespace) -> None:
        """Start serving a namespace's operations. They are registered again after a reconnect."""
        await self._session.incoming_calls.add(namespace)

    async def upload(
        self,
        file: File,
        *,
        media_type: str | None = None,
        workspace: str | None = None,
        on_progress: OnProgress | None = None,
    ) -> Blob:
        """Store a file or some bytes in a workspace, by default the one that you joined.

        The media type is guessed from the file's name. `on_progress` is called with the number of
        bytes sent and the total.
        """
        if (slug := workspace or self._session.workspace) is None:
            raise errors.ValidationError(
                "this connection has joined no workspace: pass workspace=..."
            )
        check_slug(slug)
        # The hub would close the connection in the middle of the upload, hiding its error.
        if not self.identity.may("write", slug):
            raise errors.AccessDenied(f"an upload needs the write right on workspace {slug}")
        # For the same reason, first check that another workspace exists.
        if slug != self._session.workspace and self.identity.may("read", slug):
            await self.call("blobs.list", {"workspace": slug, "limit": 1})
        if media_type is None and not isinstance(file, bytes):
            guess, encoding = await asyncio.to_thread(mimetypes.guess_type, Path(file).name)
            media_type = None if encoding else guess
        return await blobs.upload(
            self._session.transport,
            slug,
            file,
            media_type or "application/octet-stream",
            self.limits.max_blob_bytes,
            on_progress,
        )

    async def download(self, hash: str) -> bytes:
        """Download a blob, and check it against its hash."""
        await blobs.download(self._session.transport, hash, content := io.BytesIO())
        return content.getvalue()

    async def download_to(self, hash: str, path: str | os.PathLike[str]) -> None:
        """Download a blob into a file. The file appears only when it is complete."""
        await blobs.save(
            Path(path), lambda file: blobs.download(self._session.transport, hash, file)
        )

    async def renew(self, token: TokenSource) -> None:
        """Replace the token without reconnecting. The new one must be for the same identity."""
        await self._session.renew(token)

    async def wait_closed(self) -> None:
        """Wait until the client is closed, or raise the error that ends it."""
        await self._session.wait_closed()

    async def close(self) -> None:
        """Abort the calls in progress, and close."""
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
    """Connect to the hub at `url` without joining a workspace. See `connect` for the options."""
    return Connecting(Connection(Session(new_transport(url, None, token, codec, give_up_after))))


def new_transport(
    url: str,
    workspace: str | None,
    token: TokenSource | None,
    codec: CodecName,
    give_up_after: float | None,
) -> Transport:
    token = token or os.environ.get("HUB_TOKEN")
    if not token:
        raise errors.Unauthenticated("no token was given: pass token=..., or set HUB_TOKEN")
    if codec not in CODECS:
        raise ValueError(f"codec must be 'json' or 'msgpack', not {codec!r}")
    return Transport(url, workspace, CODECS[codec], token, give_up_after)
