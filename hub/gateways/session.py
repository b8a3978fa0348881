"""One client's stay in one workspace, from `hello` to the close."""

import asyncio
import logging
from contextlib import AsyncExitStack, suppress

from hub.access import Grant, Tokens, require
from hub.gateways.feed import Feed
from hub.gateways.intake import Intake
from hub.gateways.outbox import Outbox
from hub.gateways.rate import RateLimit
from hub.gateways.socket import Disconnected, Socket
from hub.workspaces import Directory, LoadedWorkspace, Resent
from hub_protocol import HubError, Limits, errors, frames, new_id
from hub_protocol.codecs import MalformedCommand
from hub_protocol.limits import MAX_HELLO_BYTES
from hub_protocol.values import check_slug

logger = logging.getLogger(__name__)

# Frames that have arrived already are read without waiting, so the reader must take breaks.
_FRAMES_PER_TURN = 256
_FAREWELL_SECONDS = 3.0
# The loop's clock stands still while the machine sleeps; the token's does not.
_EXPIRY_CHECK_SECONDS = 60.0

_Incoming = frames.ClientFrame | MalformedCommand
_COMMAND_FRAMES = (frames.Submit, MalformedCommand)


class Session:
    # Set by a successful hello.
    _grant: Grant
    _who: frames.Who
    _workspace: LoadedWorkspace
    _feed: Feed

    def __init__(
        self, socket: Socket, slug: str, directory: Directory, tokens: Tokens, limits: Limits
    ) -> None:
        self.id = new_id()
        self._socket = socket
        self._slug = slug
        self._directory = directory
        self._tokens = tokens
        self._limits = limits
        self._outbox = Outbox(socket, limits.max_send_queue_bytes, self.end)
        self._rate = RateLimit(limits.max_frames_per_second)
        self._intake: Intake | None = None
        self._reader: asyncio.Task[None] | None = None
        self._expiry: asyncio.TimerHandle | None = None
        self._ending: HubError | None = None

    async def run(self) -> None:
        async with AsyncExitStack() as on_exit:
            if self._ending is None:
                self._reader = asyncio.create_task(self._converse(on_exit))
                try:
                    await asyncio.wait([self._reader])
                finally:
                    self._reader.cancel()
                    on_exit.push_async_callback(self._outbox.close)
            if self._ending is not None:
                await self._finish_answering()
        if self._ending is not None:
            level = logging.DEBUG if isinstance(self._ending, errors.ShuttingDown) else logging.INFO
            peer, code = self._socket.peer, self._ending.code
            logger.log(level, "closing the socket of %s: %s: %r", peer, code, self._ending.message)
            await self._socket.close(self._ending)

    def end(self, error: HubError) -> None:
        """Stop reading, answer what was taken, tell the client why, and close."""
        if self._ending is None:
            self._ending = error
            if self._reader is not None:
                self._reader.cancel()

    async def _finish_answering(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_FAREWELL_SECONDS):
                if self._intake is not None:
                    await self._intake.wait_until_answered()
                    self._feed.stop()
                await self._outbox.flush()

    async def _converse(self, on_exit: AsyncExitStack) -> None:
        try:
            intake = await self._join(await self._hello(), on_exit)
            while True:
                for _ in range(_FRAMES_PER_TURN):
                    await self._read_frame(intake)
                await asyncio.sleep(0)
        except Disconnected:
            logger.debug("session %s left workspace %r", self.id, self._slug)
        except Exception as error:
            self._ending = self._ending or self._explain(error)

    def _explain(self, error: Exception) -> HubError:
        if isinstance(error, HubError):
            return error.with_traceback(None)
        logger.error("session %s failed", self.id, exc_info=error)
        return errors.InternalError("the hub failed on a frame; see its log")

    async def _hello(self) -> frames.Hello:
        patience = self._limits.hello_timeout
        try:
            async with asyncio.timeout(patience):
                data, size = await self._socket.receive()
        except TimeoutError:
            raise errors.HelloTimeout(
                f"no hello came in time: the limit hello_timeout is {patience:g} s",
                {"limit": "hello_timeout", "value": patience},
            ) from None
        if size > MAX_HELLO_BYTES:
            what = "the first frame is too large"
            raise errors.LimitExceeded.of("max_hello_bytes", MAX_HELLO_BYTES, what)
        frame = self._decode(data)
        if not isinstance(frame, frames.Hello):
            raise errors.BadFrame("the first frame must be a hello")
        return frame

    async def _join(self, hello: frames.Hello, on_exit: AsyncExitStack) -> Intake:
        check_slug(self._slug)
        on_exit.callback(self._stop_watching_expiry)
        self._adopt(self._tokens.verify(hello.token))
        identity = self._grant.identity
        self._who = frames.Who(identity.id, hello.name)

        create = bool(hello.create)
        may_create = create and identity.may("write", self._slug)
        try:
            using = self._directory.use(self._slug, create=may_create)
            self._workspace = await on_exit.enter_async_context(using)
        except errors.WorkspaceNotFound:
            if create:
                require(identity, "write", self._slug)
            raise

        self._feed = Feed(self._workspace, self._outbox, self._limits)
        on_exit.callback(self._workspace.ephemera.set_presence, self.id, self._who, None)
        on_exit.callback(self._feed.stop)
        welcome = frames.Welcome(
            session=self.id,
            identity=identity,
            version=0,
            limits=self._limits,
            expires_in=self._grant.expires_in(),
        )
        await self._feed.start(welcome, hello.resume)
        logger.debug("session %s of %r joined workspace %s", self.id, identity.id, self._slug)
        self._intake = Intake(self._workspace, self._feed, self._outbox, self._limits)
        return self._intake

    def _decode(self, data: bytes | str) -> _Incoming:
        try:
            return self._socket.codec.decode_client_frame(data, self._limits.max_depth)
        except MalformedCommand as malformed:
            return malformed.with_traceback(None)

    async def _read_frame(self, intake: Intake) -> None:
        if intake.is_full:
            await intake.wait_for_room()
        if self._outbox.is_flooded:
            await self._outbox.wait_for_room()
        data, size = await self._socket.receive(self._take_at_once)
        frame = self._decode(data)
        if isinstance(frame, frames.Resync):
            # So the snapshot settles every command sent before it was asked for.
            await intake.wait_until_answered()
        self._take(frame, size, intake)

    def _take_at_once(self, data: bytes | str, size: int) -> bool:
        """Deal with a message, unless `_read_frame` would have to wait for something first."""
        intake = self._intake
        if intake is None or self._ending is not None or intake.is_full or self._outbox.is_flooded:
            return False
        try:
            frame = self._decode(data)
            if isinstance(frame, frames.Resync):
                return False
            self._take(frame, size, intake)
        except Exception as error:
            self.end(self._explain(error))
        return True

    def _take(self, frame: _Incoming, size: int, intake: Intake) -> None:
        if isinstance(frame, _COMMAND_FRAMES):
            intake.take(frame, size, self._grant.identity)
            return

        self._rate.count()
        match frame:
            case frames.SetPresence():
                self._check_ephemeral_size(size)
                self._workspace.ephemera.set_presence(self.id, self._who, frame.state)
            case frames.SendSignal(name=name, payload=payload, key=key):
                self._check_ephemeral_size(size)
                require(self._grant.identity, "write", self._slug)
                signal = frames.Signal(name=name, payload=payload, key=key, actor=self._who.id)
                self._workspace.ephemera.signal(signal)
            case frames.Ping():
                self._outbox.send_frame(self._workspace.audience.heartbeat())
            case frames.Resending():
                intake.resent = Resent(frame)
            case frames.Resync():
                self._feed.restart()
            case frames.Auth():
                self._renew(self._tokens.verify(frame.token))
            case frames.Hello():
                raise errors.BadFrame("hello comes once; send auth to change the token")

    def _check_ephemeral_size(self, size: int) -> None:
        if size > (limit := self._limits.max_presence_bytes):
            what = "the presence or signal frame is too large"
            raise errors.LimitExceeded.of("max_presence_bytes", limit, what)

    def _renew(self, grant: Grant) -> None:
        if grant.identity.id != self._who.id:
            raise errors.AccessDenied("a renewed token must have the same id as the first")
        self._adopt(grant)
        renewed = frames.Renewed(identity=grant.identity, expires_in=grant.expires_in())
        self._outbox.send_frame(renewed)

    def _adopt(self, grant: Grant) -> None:
        require(grant.identity, "read", self._slug)
        self._grant = grant
        self._watch_expiry()

    def _watch_expiry(self) -> None:
        self._stop_watching_expiry()
        left = self._grant.expires_in()
        if left == 0:
            self.end(errors.TokenExpired("the token has expired; renew it with auth before then"))
        elif left is not None:
            delay = min(left, _EXPIRY_CHECK_SECONDS)
            self._expiry = asyncio.get_running_loop().call_later(delay, self._watch_expiry)

    def _stop_watching_expiry(self) -> None:
        if self._expiry is not None:
            self._expiry.cancel()
