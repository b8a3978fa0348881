"""A session's part in a workspace."""

from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager

from hub.access.claims import require
from hub.gateways.services import Services
from hub.gateways.websocket.commands import CommandReceiver
from hub.gateways.websocket.event_sender import EventSender
from hub.gateways.websocket.outbox import Outbox
from hub.limits.accounts import MAX_IDENTITY_PRESENCE_BYTES
from hub.limits.weights import weigh_message
from hub.workspaces import LoadedWorkspace, Resent
from hub_protocol import HubError, Identity, Limits, errors, frames
from hub_protocol.values import JsonObject

WorkspaceFrame = frames.SetPresence | frames.SendSignal | frames.Resending | frames.Resync

MAX_WORKSPACE_PRESENCE_BYTES = 3 * MAX_IDENTITY_PRESENCE_BYTES
# A name, a cursor and a few selected ids are never refused.
_UNCOUNTED_PRESENCE = 6 * 1024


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
        self._usage, self._pacer = outbox.account.presence, outbox.account.pacer
        self._presence_weight = 0

    def handle_frame(self, frame: WorkspaceFrame, size: int, identity: Identity) -> None:
        match frame:
            case frames.SetPresence():
                self._admit_ephemeral(size)
                self._set_presence(frame.state, weigh_message(frame.state, size))
            case frames.SendSignal(name=name, payload=payload, key=key):
                self._admit_ephemeral(size)
                require(identity, "write", self.workspace.slug)
                signal = frames.Signal(name=name, payload=payload, key=key, actor=self._who.id)
                self.workspace.presence.signal(signal, weight=weigh_message(payload, size))
            case frames.Resending():
                self.commands.resent = Resent(frame)
            case frames.Resync():
                self.event_sender.restart()

    def leave(self) -> None:
        self._set_presence(None, 0)

    def _set_presence(self, state: JsonObject | None, weight: int) -> None:
        presence, weight = self.workspace.presence, max(weight - _UNCOUNTED_PRESENCE, 0)
        if (growth := weight - self._presence_weight) > 0:
            self._usage.check()
            if presence.weight >= (most := MAX_WORKSPACE_PRESENCE_BYTES):
                limit = "max_workspace_presence_bytes"
                raise errors.RateLimited(
                    f"This workspace has too much presence: the limit {limit} is {most}",
                    {"limit": limit, "value": most},
                )
        if growth:
            self._usage.add(growth)
            presence.weight += growth
            self._presence_weight = weight
        presence.set_presence(self._session, self._who, state)

    def _admit_ephemeral(self, size: int) -> None:
        if size > (limit := self._limits.max_presence_bytes):
            what = "the presence or signal frame is too large"
            raise errors.LimitExceeded.of("max_presence_bytes", limit, what)
        self.workspace.presence.pacer = self._pacer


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
        member = Membership(workspace, event_sender, outbox, services.limits, welcome.session, who)
        try:
            await event_sender.start(welcome)
            yield member
        finally:
            event_sender.close()
            member.leave()
