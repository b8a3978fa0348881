"""One socket, from `hello` to the close."""

import asyncio
import logging
from contextlib import AsyncExitStack, nullcontext, suppress

from starlette.requests import HTTPConnection

from hub.access.claims import Grant, may_own, require
from hub.access.leases import Lease
from hub.access.revocations import as_seen_from
from hub.gateways.services import Services
from hub.gateways.websocket.call_channel import CallChannel
from hub.gateways.websocket.direct_socket import oversize_hello
from hub.gateways.websocket.membership import Membership, WorkspaceFrame, join
from hub.gateways.websocket.outbox import Outbox
from hub.gateways.websocket.rate import RateLimit
from hub.gateways.websocket.socket import Disconnected, Socket
from hub.limits.cooperative import cooperatively
from hub.limits.errors import forget_origin
from hub_protocol import HubError, errors, frames, new_id
from hub_protocol.codecs import MalformedCall, MalformedCommand
from hub_protocol.limits import MAX_HELLO_BYTES
from hub_protocol.values import check_slug

logger = logging.getLogger(__name__)

# Frames that have arrived already are read without waiting, so the reader must take breaks.
_BYTES_BEFORE_YIELD = 16 * 1024
_BYTES_PER_FRAME = 128
# A longer frame is decoded a part at a time.
_SHORT_FRAME_BYTES = 16 * 1024
_CLOSING_SECONDS = 3.0

_Incoming = frames.ClientFrame | MalformedCommand | MalformedCall
_COMMAND_FRAMES = (frames.Submit, MalformedCommand)
_CALL_FRAMES = frames.CallFrame | MalformedCall


class Session:
    """With no `slug`, it carries calls only."""

    _lease: Lease  # Set by a successful hello.

    def __init__(
        self, socket: Socket, handshake: HTTPConnection, slug: str | None, services: Services
    ) -> None:
        self.id = new_id()
        self._socket = socket
        self._as_command = socket.codec.decode_plain_command
        self._handshake = handshake
        self._slug = slug
        self._services = services
        self._limits = limits = services.limits
        self._account = services.accounts.strangers
        self._outbox = Outbox(socket, limits.max_send_queue_bytes, self.end, self._account)
        self._rate = RateLimit(limits.max_frames_per_second)
        self._member: Membership | None = None
        self._stack: str | None = None
        self._call_channel: CallChannel | None = None
        self._reader: asyncio.Task[None] | None = None
        self._heartbeat: asyncio.TimerHandle | None = None
        self._ending: HubError | None = None
        self._is_welcomed = False

    async def run(self) -> None:
        async with AsyncExitStack() as on_exit:
            if self._ending is None:
                self._reader = asyncio.create_task(self._read_frames(on_exit))
                try:
                    await asyncio.wait([self._reader])
                    if self._call_channel is not None and self._ending is not None:
                        with suppress(TimeoutError):
                            async with asyncio.timeout(self._limits.send_timeout):
                                await self._call_channel.wait_for_last_answers()
                finally:
                    self._reader.cancel()
                    on_exit.push_async_callback(self._outbox.close)
                    if self._heartbeat is not None:
                        self._heartbeat.cancel()
                    if self._call_channel is not None:
                        self._call_channel.close(self._ending)
            if self._ending is not None:
                await self._finish_answering()
            if self._member is not None:
                self._member.commands.withdraw(at_once=self._ending is not None)
        if self._ending is not None:
            level = logging.DEBUG if isinstance(self._ending, errors.ShuttingDown) else logging.INFO
            peer, code = self._socket.peer, self._ending.code
            logger.log(level, "closing the socket of %s: %s: %r", peer, code, self._ending.message)
            await self._socket.close(as_seen_from(self._slug, self._ending))

    def end(self, error: HubError) -> None:
        """Stop reading, answer what was taken, tell the client why, and close."""
        if self._ending is None:
            self._ending = error
            if self._member is not None and isinstance(error, errors.TokenRevoked):
                self._member.commands.revoke()
            if self._reader is not None:
                self._reader.cancel()

    async def _finish_answering(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_CLOSING_SECONDS):
                if self._member is not None:
                    await self._member.commands.wait_until_answered()
                    self._member.event_sender.stop()
                await self._outbox.flush()

    async def _read_frames(self, on_exit: AsyncExitStack) -> None:
        try:
            hello = await self._account.run(self._hello())
            grant = await self._authenticate(hello, on_exit)
            await self._account.run(self._serve(hello, grant, on_exit))
        except Disconnected:
            logger.debug("session %s left", self.id)
        except Exception as error:
            self._ending = self._ending or self._error_for(error)

    async def _serve(self, hello: frames.Hello, grant: Grant, on_exit: AsyncExitStack) -> None:
        await self._welcome(hello, grant, on_exit)
        self._is_welcomed = True
        if self._lease.grant is not grant:
            self._announce(self._lease.grant)
        while True:
            size = 0
            while size < _BYTES_BEFORE_YIELD:
                size += await self._read_frame() + _BYTES_PER_FRAME
            await asyncio.sleep(0)

    def _error_for(self, error: Exception) -> HubError:
        if isinstance(error, HubError):
            return forget_origin(error)
        logger.error("session %s failed", self.id, exc_info=error)
        return errors.InternalError(
            "The hub had an internal error while handling a frame. Its log has the details."
        )

    async def _hello(self) -> frames.Hello:
        timeout = self._limits.hello_timeout
        try:
            async with asyncio.timeout(timeout):
                data, size = await self._socket.receive()
        except TimeoutError:
            raise errors.HelloTimeout(
                f"The client did not send a hello in time: the limit hello_timeout is {timeout:g} "
                "s",
                {"limit": "hello_timeout", "value": timeout},
            ) from None
        if size > MAX_HELLO_BYTES:
            raise oversize_hello()
        frame = self._decode(data, size)
        if not isinstance(frame, frames.Hello):
            raise errors.BadFrame("the first frame must be a hello")
        return frame

    async def _authenticate(self, hello: frames.Hello, on_exit: AsyncExitStack) -> Grant:
        services = self._services
        if self._slug is not None:
            check_slug(self._slug)
        grant = services.tokens.verify(
            hello.token or services.credentials.token_of(self._handshake)
        )
        if hello.create and self._slug is not None and may_own(grant.identity):
            await self._create_if_missing(self._slug, grant)
        self._lease, self._stack = self._lease_for(grant), hello.stack
        on_exit.callback(lambda: self._lease.release())
        account = on_exit.enter_context(services.accounts.connection(grant.identity, self._slug))
        self._account = self._outbox.account = account
        self._socket.identify(account)
        return self._lease.grant

    async def _create_if_missing(self, slug: str, grant: Grant) -> None:
        """Through the operation, which makes the member its owner."""
        if grant.identity.may("read", slug):
            return
        request = frames.CallRequested(
            request_id=new_id(), operation_id="workspaces.create", input={"workspace": slug}
        )
        with (
            suppress(errors.WorkspaceExists),
            self._services.dispatcher.open(request, grant) as responses,
        ):
            await anext(responses)

    async def _welcome(self, hello: frames.Hello, grant: Grant, on_exit: AsyncExitStack) -> None:
        services = self._services
        welcome = frames.Welcome(
            session=self.id,
            identity=grant.identity,
            version=0,
            limits=self._limits,
            expires_in=grant.expires_in(),
        )
        if self._slug is None:
            self._outbox.send_frame(welcome)
            self._schedule_heartbeat()
        else:
            joining = join(services, self._slug, hello, welcome, self._outbox, self.end)
            self._member = await on_exit.enter_async_context(joining)
        target = "for calls only" if self._slug is None else f"workspace {self._slug}"
        logger.debug("session %s of %r joined %s", self.id, grant.identity.id, target)

    def _lease_for(self, grant: Grant) -> Lease:
        tokens = self._services.tokens
        self._require_read(tokens.memberships.resolve(grant))
        return tokens.lease(grant, self.end, self._change_rights)

    def _require_read(self, grant: Grant) -> None:
        if self._slug is not None:
            require(grant.identity, "read", self._slug)

    def _change_rights(self, grant: Grant) -> None:
        try:
            self._require_read(grant)
        except errors.AccessDenied as error:
            if self._call_channel is not None:
                self._call_channel.reauthorize(grant)
            self.end(forget_origin(error))
        else:
            if self._is_welcomed:
                self._announce(grant)

    def _decode(self, data: bytes | str, size: int) -> _Incoming:
        try:
            if size >= self._limits.max_values:
                self._socket.codec.check_frame_count(data, self._limits.max_values)
            return self._socket.codec.decode_client_frame(data, self._limits.max_depth)
        except (MalformedCommand, MalformedCall) as malformed:
            return forget_origin(malformed)

    async def _read_frame(self) -> int:
        if self._outbox.is_over_limit:
            await self._outbox.wait_for_room()
        data, size = await self._socket.receive(self._handle_directly)
        commands = self._member and self._member.commands
        if commands:
            await commands.wait_for_room()
        async with self._account.turn("decode") if size > _SHORT_FRAME_BYTES else nullcontext():
            if commands:
                await self._account.commands.wait_for_room()
            frame = await cooperatively(self._decode, data, size)
            if not isinstance(frame, frames.Resync):
                await cooperatively(self._handle_frame, frame, size)
                return size
        if commands:  # So the snapshot settles every command sent before it was asked for.
            await commands.wait_until_answered()
        self._handle_frame(frame, size)
        return size

    def _handle_directly(self, data: bytes | str, size: int) -> bool:
        """Deal with a message, unless `_read_frame` would have to wait for something first."""
        commands = self._member and self._member.commands
        if (
            size > _SHORT_FRAME_BYTES
            or (commands and commands.is_full)
            or self._ending is not None
            or self._outbox.is_over_limit
        ):
            return False
        try:
            if commands and size < self._limits.max_values and (plain := self._as_command(data)):
                commands.handle_frame(plain, size, self._lease.grant.identity)
            elif isinstance(frame := self._decode(data, size), frames.Resync):
                return False
            else:
                self._handle_frame(frame, size)
        except Exception as error:
            self.end(self._error_for(error))
        return True

    def _handle_frame(self, frame: _Incoming, size: int) -> None:
        identity = self._lease.grant.identity
        if isinstance(frame, _COMMAND_FRAMES):
            self._membership().commands.handle_frame(frame, size, identity)
        elif isinstance(frame, _CALL_FRAMES):
            self._handle_call_frame(frame, size)
        else:
            self._rate.count()
            if isinstance(frame, WorkspaceFrame):
                self._membership().handle_frame(frame, size, identity)
            elif isinstance(frame, frames.Ping):
                self._send_heartbeat()
            elif isinstance(frame, frames.Auth):
                self._renew(self._services.tokens.verify(frame.token))
            else:
                raise errors.BadFrame(
                    "A hello may be sent only once. To change the token, send an auth frame."
                )

    def _membership(self) -> Membership:
        if self._member is None:
            raise errors.BadFrame("/ws carries calls only. To edit a workspace, open /ws/{slug}.")
        return self._member

    def _handle_call_frame(self, frame: frames.CallFrame | MalformedCall, size: int) -> None:
        if self._call_channel is None:  # Most sessions never make a call.
            self._call_channel = CallChannel(
                self._services, self.id, self._lease.grant, self._slug, self._stack, self._outbox
            )
        # A spoke's answers come at its callers' pace, so they are not held against it.
        if isinstance(frame, frames.CallRequested):
            try:
                self._rate.count()
            except errors.RateLimited as error:
                self._call_channel.refuse(frame.request_id, error)
                return
        self._call_channel.handle_frame(frame, size)

    def _renew(self, grant: Grant) -> None:
        if grant.identity.id != self._lease.grant.identity.id:
            raise errors.AccessDenied("a renewed token must have the same id as the first")
        lease = self._lease_for(grant)
        self._lease.release()
        self._lease = lease
        self._announce(lease.grant)

    def _announce(self, grant: Grant) -> None:
        if self._call_channel is not None:
            self._call_channel.reauthorize(grant)
        renewed = frames.Renewed(identity=grant.identity, expires_in=grant.expires_in())
        self._outbox.send_frame(renewed)

    def _send_heartbeat(self) -> None:
        version = 0 if self._member is None else self._member.workspace.subscribers.version
        self._outbox.send_frame(frames.Heartbeat(version=version))

    def _schedule_heartbeat(self) -> None:
        """A member hears its workspace's instead."""

        def beat() -> None:
            self._schedule_heartbeat()
            if not self._outbox.is_full:
                self._send_heartbeat()

        loop = asyncio.get_running_loop()
        self._heartbeat = loop.call_later(self._limits.heartbeat_interval, beat)
