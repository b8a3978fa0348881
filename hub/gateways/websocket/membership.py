"""A session's part in a workspace."""

from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager

from hub.access.claims import require
from hub.gateways.services import Services
from hub.gateways.websocket.commands import CommandReceiver
from hub.gateways.websocket.event_sender import EventSender
from hub.gateways.websocket.outbox import Outbox
from hub.workspaces import LoadedWorkspace, Resent
from hub_protocol import HubError, Identity, Limits, errors, frames

WorkspaceFrame = frames.SetPresence | frames.SendSignal | frames.Resending | frames.Resync


class Membership:
    def __init__(
        self,
        workspace: LoadedWorkspace,
        event_sender: EventSender,
        outbox: Outbox,
        limits: Limits,
        session: str,
        who: frames.Who,
    ) -> None:
        self.workspace = workspace
        self.event_sender = event_sender
        self.commands = CommandReceiver(workspace, event_sender, outbox, limits)
        self._limits = limits
        self._session = session
        self._who = who

    def handle_frame(self, frame: WorkspaceFrame, size: int, identity: Identity) -> None:
        match frame:
            case frames.SetPresence():
                self._check_ephemeral_size(size)
                self.workspace.presence.set_presence(self._session, self._who, frame.state)
            case frames.SendSignal(name=name, payload=payload, key=key):
                self._check_ephemeral_size(size)
                require(identity, "write", self.workspace.slug)
                signal = frames.Signal(name=name, payload=payload, key=key, actor=self._who.id)
                self.workspace.presence.signal(signal)
            case frames.Resending():
                self.commands.resent = Resent(frame)
            case frames.Resync():
                self.event_sender.restart()

    def _check_ephemeral_size(self, size: int) -> None:
        if size > (limit := self._limits.max_presence_bytes):
            what = "the presence or signal frame is too large"
            raise errors.LimitExceeded.of("max_presence_bytes", limit, what)


@asynccontextmanager
async def join(
    services: Services,
    slug: str,
    hello: frames.Hello,
    welcome: frames.Welcome,
    outbox: Outbox,
    on_dismissal: Callable[[HubError], None],
) -> AsyncIterator[Membership]:
    """Send the welcome and what follows it, and hold the workspace until the block is left."""
    identity = welcome.identity
    async with AsyncExitStack() as on_exit:
        may_create = bool(hello.create) and identity.may("write", slug)
        try:
            using = services.workspaces.use(slug, create=may_create)
            workspace = await on_exit.enter_async_context(using)
        except errors.WorkspaceNotFound:
            if hello.create:
                require(identity, "write", slug)
            raise
        who = frames.Who(identity.id, hello.name)
        event_sender = EventSender(workspace, outbox, services.limits, on_dismissal, hello)
        try:
            await event_sender.start(welcome)
            yield Membership(workspace, event_sender, outbox, services.limits, welcome.session, who)
        finally:
            event_sender.stop()
            workspace.presence.set_presence(welcome.session, who, None)
