"""A client's WebSocket: it connects, reconnects, and renews the token."""

import asyncio
import inspect
import logging
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Protocol
from urllib.parse import urlsplit

from websockets import ConnectionClosed, InvalidStatus, Subprotocol, WebSocketException
from websockets.asyncio.client import ClientConnection, connect

from hub_client.backoff import Backoff
from hub_client.errors import ConnectionFailed
from hub_protocol import Codec, HubError, frames, should_reconnect
from hub_protocol.addresses import is_local
from hub_protocol.errors import TokenExpired, error_from_wire
from hub_protocol.values import check_slug

logger = logging.getLogger("hub_client")

TokenSource = str | Callable[[], str | Awaitable[str]]

_SCHEMES = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}
# The hub may have to replay a long log before it can answer.
# More than the pings that a socket carries while the hub says nothing.
_LEAST_PROGRESS_BYTES = 1024
_WELCOME_SECONDS = 120.0
_MISSED_HEARTBEATS = 3
_MIN_SILENCE_SECONDS = 10.0
_RENEW_AFTER = 2 / 3
_MIN_RENEWAL_SECONDS = 0.25


class TransportListener(Protocol):
    """The side of a client that a transport talks to."""

    def hello(self, token: str) -> frames.Hello: ...
    def receive(self, frame: frames.HubFrame) -> None: ...
    def take_frames(self) -> Iterable[frames.ClientFrame | bytes]: ...
    def disconnected(self) -> None: ...


def socket_url(url: str, workspace: str | None) -> str:
    if workspace is not None:
        check_slug(workspace)
    parts = urlsplit(url)
    if parts.scheme not in _SCHEMES or not parts.hostname:
        raise ValueError("the hub's URL must look like http://127.0.0.1:8765 or wss://example.org")
    calls_only = f"{_SCHEMES[parts.scheme]}://{parts.netloc}{parts.path.rstrip('/')}/ws"
    return calls_only if workspace is None else f"{calls_only}/{workspace}"


def http_url(url: str) -> str:
    socket_url(url, None)
    parts = urlsplit(url)
    scheme = _SCHEMES[parts.scheme].replace("ws", "http")
    return f"{scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"


class _Socket(ClientConnection):
    received_bytes = 0

    def data_received(self, data: bytes) -> None:
        self.received_bytes += len(data)
        super().data_received(data)


async def _next_message(socket: ClientConnection, timeout: float) -> bytes:
    """On a slow link a large message may take longer than `timeout`, which is for silence."""
    assert isinstance(socket, _Socket)
    while True:
        received_before = socket.received_bytes
        try:
            async with asyncio.timeout(timeout):
                return await socket.recv(decode=False)
        except TimeoutError:
            if socket.received_bytes - received_before < _LEAST_PROGRESS_BYTES:
                raise


class _Disconnected(Exception):
    def __init__(self, error: HubError, *, final: bool = False) -> None:
        super().__init__(error)
        self.error = error
        self.final = final


class Transport:
    def __init__(
        self,
        url: str,
        workspace: str | None,
        codec: Codec,
        token: TokenSource,
        give_up_after: float | None,
    ) -> None:
        self.token = token
        self.workspace = workspace
        self._url = socket_url(url, workspace)
        self.http_url = http_url(url)
        self._shown_url = self._url.rpartition("@")[2]  # For messages: without a proxy's password.
        self.codec = codec
        self.give_up_after = give_up_after
        self._backoff = Backoff(give_up_after)
        self._wakeup = asyncio.Event()
        self._was_welcomed = False
        self._is_welcomed = False
        self._renewal: asyncio.TimerHandle | None = None
        self._renewal_due = False

    def wake(self) -> None:
        """Say that the listener may have frames to send."""
        self._wakeup.set()

    def renew_soon(self) -> None:
        self._renewal_due = True
        self.wake()

    async def run(self, listener: TransportListener) -> None:
        """Stay connected until cancelled. Raises a `HubError` when reconnecting cannot help.

        The first connection is tried once, so that a wrong address shows at once.
        """
        while True:
            try:
                await self._connection(listener)
            except _Disconnected as disconnected:
                error = disconnected.error
                can_renew_token = self._is_welcomed and isinstance(error, TokenExpired)
                if not self._was_welcomed or (
                    disconnected.final and not (can_renew_token and callable(self.token))
                ):
                    raise error from None
            finally:
                self._is_welcomed = False
                self._schedule_renewal(None)
                listener.disconnected()
            if (delay := self._backoff.next_delay()) is None:
                raise ConnectionFailed(f"gave up reconnecting: {error.message}") from error
            logger.info("%s; connecting again in %.1f s", error.message, delay)
            await asyncio.sleep(delay)

    async def _connection(self, listener: TransportListener) -> None:
        self._renewal_due = False
        token = await self._token_for_socket()
        try:
            async with connect(
                self._url,
                subprotocols=[Subprotocol(self.codec.subprotocol)],
                proxy=None if is_local(self._url) else True,
                compression=None,
                max_size=None,  # A command's events come in one patch, however many they are.
                ping_interval=None,  # The hub's heartbeats show that it is alive.
                close_timeout=2,
                create_connection=_Socket,
            ) as socket:
                with suppress(ConnectionClosed):  # Reading will tell why.
                    await self._send(socket, listener.hello(token))
                await self._exchange(socket, listener)
        except InvalidStatus as refusal:
            answer = refusal.response
            reason = (
                f"HTTP {answer.status_code} {bytes(answer.body[:200]).decode(errors='replace')}"
            )
            raise _Disconnected(
                ConnectionFailed(f"{self._shown_url} answered {reason.strip()}")
            ) from None
        except AttributeError as error:
            # Python 3.11 fails to abort a socket that the peer closed while we were writing.
            if "call_soon" not in str(error):
                raise
            raise (
                error.__context__
                if isinstance(error.__context__, _Disconnected)
                else _Disconnected(ConnectionFailed("the hub closed the socket"))
            ) from None
        except (OSError, WebSocketException) as error:
            cause = str(error) or "it did not answer in time"
            raise _Disconnected(
                ConnectionFailed(f"cannot reach {self._shown_url}: {cause}")
            ) from None

    async def _exchange(self, socket: ClientConnection, listener: TransportListener) -> None:
        # Apart, because a hub that is pushing back on our writes still needs us to read.
        tasks = [asyncio.create_task(each(socket, listener)) for each in (self._read, self._write)]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
            for task in tasks:  # The writer may have ended too, without an error.
                if task in done:
                    task.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _read(self, socket: ClientConnection, listener: TransportListener) -> None:
        timeout = _WELCOME_SECONDS
        close_error: HubError | None = None
        while True:
            try:
                data = await _next_message(socket, timeout)
            except ConnectionClosed as closed:
                final = closed.rcvd is not None and not should_reconnect(closed.rcvd.code)
                error = close_error or ConnectionFailed(
                    f"lost the connection to {self._shown_url}: {closed}"
                )
                raise _Disconnected(error, final=final) from None
            frame = self.codec.decode_hub_frame(data)
            if isinstance(frame, frames.Error):
                close_error = error_from_wire(frame.code, frame.message, frame.details)
            elif frame is not None:
                if isinstance(frame, frames.Welcome):
                    self._is_welcomed = self._was_welcomed = True
                    self._backoff.reset()
                    silence = _MISSED_HEARTBEATS * frame.limits.heartbeat_interval
                    timeout = max(silence, _MIN_SILENCE_SECONDS)
                if isinstance(frame, frames.Welcome | frames.Renewed):
                    self._schedule_renewal(frame.expires_in)
                listener.receive(frame)
                self.wake()

    async def _write(self, socket: ClientConnection, listener: TransportListener) -> None:
        with suppress(ConnectionClosed):  # The reader reports why, after the hub's last frame.
            while True:
                await self._wakeup.wait()
                self._wakeup.clear()
                if self._renewal_due:
                    self._renewal_due = False
                    await self._send(socket, frames.Auth(token=await self._token_for_socket()))
                for frame in listener.take_frames():
                    await self._send(socket, frame)

    async def _send(self, socket: ClientConnection, frame: frames.ClientFrame | bytes) -> None:
        data = frame if isinstance(frame, bytes) else self.codec.encode(frame)
        await socket.send(data, text=not self.codec.binary)

    async def fresh_token(self) -> str:
        if isinstance(self.token, str):
            return self.token
        try:
            token = await asyncio.to_thread(self.token)
            return await token if inspect.isawaitable(token) else token
        except Exception as error:
            if not self._was_welcomed:
                raise
            raise ConnectionFailed(f"the token function failed: {error!r}") from error

    async def _token_for_socket(self) -> str:
        try:
            return await self.fresh_token()
        except ConnectionFailed as failure:
            raise _Disconnected(failure) from None

    def _schedule_renewal(self, expires_in: float | None) -> None:
        if self._renewal is not None:
            self._renewal.cancel()
        if expires_in is not None and callable(self.token):
            delay = max(expires_in * _RENEW_AFTER, _MIN_RENEWAL_SECONDS)
            self._renewal = asyncio.get_running_loop().call_later(delay, self.renew_soon)
