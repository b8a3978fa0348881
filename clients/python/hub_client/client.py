"""The async client."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from typing import Any, Literal, get_args

import hub_protocol as protocol
from hub_client.agent import Agent
from hub_client.canvas_commands import CanvasCommands
from hub_client.comments import Comments
from hub_client.connection import CodecName, Connecting, new_transport
from hub_client.consuming import Consuming
from hub_client.documents import Documents
from hub_client.errors import Closed
from hub_client.history import History
from hub_client.live_map import LiveMap
from hub_client.notebooks import Notebooks
from hub_client.peers import Peer
from hub_client.replica import Committed
from hub_client.sharing import Links, Members
from hub_client.simulation import Simulation
from hub_client.table_files import Tables
from hub_client.transport import TokenSource
from hub_client.undo import PENDING, Direction
from hub_client.validation import FrameValidator
from hub_client.workflows import Workflows
from hub_client.workspace_session import WorkspaceSession
from hub_client.yjs import Yjs
from hub_client.zips import Zips
from hub_protocol import Command, Edge, Event, Node, Reversal, WorkspaceMeta, errors, new_id
from hub_protocol.frames import Signal
from hub_protocol.values import JsonObject

UndoScope = Literal["identity", "session"]


class Client(CanvasCommands):
    """One workspace, kept in sync with the hub. Get one from `connect`.

    A write shows in `nodes` and `edges` at once, and returns when the hub has stored it. If the hub
    refuses it, the write is rolled back and raises a `HubError`. Cancelling the wait does not
    withdraw the write. A call that omits `workspace` uses this one.
    """

    def __init__(self, session: WorkspaceSession, checker: FrameValidator) -> None:
        super().__init__(session)
        self.history = History(session)
        self.documents = Documents(self, session)
        self.workflows = Workflows(self, session, self.flush)
        self.notebooks = Notebooks(self, session, self.flush)
        self.simulation = Simulation(self, session, self.flush)
        self.tables = Tables(self, session, self.flush)
        self.files = Zips(self, session, self.flush)
        self.comments = Comments(session, self.flush)
        self.members = Members(session)
        self.links = Links(session)
        self.yjs = Yjs(session, self.flush)
        self._agents: list[Agent] = []
        self._validator = checker
        self._nodes = LiveMap[Node](lambda read: read(session.replica.view().nodes))
        self._edges = LiveMap[Edge](lambda read: read(session.replica.view().edges))

    @property
    def nodes(self) -> Mapping[str, Node]:
        """The nodes by id, with pending writes applied. Do not change a node's `data` in place."""
        return self._nodes

    @property
    def edges(self) -> Mapping[str, Edge]:
        return self._edges

    @property
    def meta(self) -> WorkspaceMeta:
        return self._session.replica.meta

    @property
    def version(self) -> int:
        """The last version that the hub confirmed."""
        return self.meta.version

    @property
    def peers(self) -> Mapping[str, Peer]:
        """The other sessions that have a presence, by session id, as of now."""
        return dict(self._session.peers)

    @property
    def pending(self) -> int:
        """The number of writes that the hub has not yet confirmed."""
        return self._session.replica.pending_count

    @property
    def status(self) -> Literal["synced", "saving", "offline", "closed"]:
        if not self._session.is_open:
            return "closed"
        if not self._session.replica.is_live:
            return "offline"
        return "saving" if self.pending else "synced"

    @property
    def can_undo(self) -> bool:
        return self._session.replica.can("undo")

    @property
    def can_redo(self) -> bool:
        return self._session.replica.can("redo")

    def events(self, *, after: int | None = None) -> AsyncIterator[Event]:
        """Iterate over the confirmed events from now on, including your own.

        An event of type `Resynced` means that some were skipped, so read `nodes` again. With
        `after`, a version, they come from the log and none is skipped.
        """
        if after is not None:
            return Consuming(self._session).events_after(after)
        return self._session.events.open()

    def signals(self) -> AsyncIterator[Signal]:
        """Iterate over the signals from now on. Their delivery is not guaranteed."""
        return self._session.signals.open()

    async def undo(self) -> Reversal:
        """Undo your last change. `skipped` lists what was left because others changed it."""
        return await self._reverse(protocol.Undo(step=self._next_step("undo")))

    async def redo(self) -> Reversal:
        """Apply again what your last `undo` took back."""
        return await self._reverse(protocol.Redo(step=self._next_step("redo")))

    async def register_agent(
        self,
        node: str,
        *,
        label: str | None = None,
        parent: str | None = None,
        agent_id: str | None = None,
        model: str | None = None,
        card: JsonObject | None = None,
    ) -> Agent:
        """Register as the agent at a node of the org chart, and send heartbeats until closed.

        `label` and `parent` are used only if the node has to be created. `card` is an A2A agent
        card.
        """
        agent = Agent(self._session, node)
        about = {name: value for name, value in {"id": agent_id, "model": model}.items() if value}
        await agent._start({"label": label, "parent": parent}, about, card)
        self._agents = [*(each for each in self._agents if not each.is_closed), agent]
        return agent

    async def execute(
        self,
        command: Command,
        *,
        key: str | None = None,
        expected_version: int | None = None,
        series: str | None = None,
        undoable: bool = True,
    ) -> Committed:
        """Run any command, and wait until the hub has stored it.

        With an idempotency `key`, the command is applied once, however often you send it.
        Consecutive commands with the same `series` are undone as one step. Pass `undoable=False` to
        keep a command off the undo stack.
        """
        return await (
            await self.submit(
                command,
                key=key,
                expected_version=expected_version,
                series=series,
                undoable=undoable,
            )
        )

    async def submit(
        self,
        command: Command,
        *,
        key: str | None = None,
        expected_version: int | None = None,
        series: str | None = None,
        undoable: bool = True,
    ) -> asyncio.Future[Committed]:
        """Queue a command, and return a future for its result.

        This call itself waits only while 10,000 writes are pending.
        """
        frame, checked = self._validator.command(
            command,
            key,
            expected_version,
            series,
            self.limits,
            stack=self._session.stack,
            undoable=undoable,
        )
        return await self._session.submit(frame, checked)

    async def trace(self, result: str) -> JsonObject:
        """Find the PDF passages that a simulation result, workflow run or node is based on."""
        await self.flush()
        return dict(await self.call("documents.trace", {"result": result}))

    async def flush(self) -> None:
        """Wait until no write is pending."""
        await self._session.wait_until(lambda: not self.pending)
        self._session.check_open()

    async def wait_for_version(self, version: int) -> None:
        """Wait until `nodes` and `edges` hold everything up to `version`."""
        await self._session.wait_for_version(version)

    def set_presence(self, state: JsonObject | None) -> None:
        """Share a cursor, a selection or any other state with peers. None hides this session."""
        self._session.check_open()
        self._session.set_presence(self._validator.presence(state, self.limits))

    def signal(self, name: str, payload: Any = None, *, key: str | None = None) -> None:
        """Send the workspace a message that is not stored. It is dropped while offline."""
        self._session.check_open()
        if not self.identity.may("write", self.meta.slug):
            raise errors.AccessDenied("sending a signal needs the write right on this workspace")
        self._session.signal(self._validator.signal(name, payload, key, self.limits))

    async def close(self, timeout: float = 10.0) -> None:
        """Wait up to `timeout` seconds for pending writes, then close. Raises if any remain."""
        session, had_pending = self._session, self.pending
        try:
            await self._close_agents()
            async with asyncio.timeout(timeout):
                await session.wait_until(
                    lambda: not (self.pending or session.has_unsent_presence_or_signals)
                )
            if had_pending and session.abandoned_writes:
                session.check_open()
        except TimeoutError:
            if self.pending:
                raise Closed(
                    f"the client closed before the hub confirmed {self.pending} writes"
                ) from None
        finally:
            await session.close()

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            await self._close_agents(kind)
        finally:
            await super().__aexit__(kind)

    async def _close_agents(self, kind: type[BaseException] | None = None) -> None:
        await asyncio.gather(*(agent.__aexit__(kind) for agent in self._agents))

    def _next_step(self, direction: Direction) -> list[str] | None:
        """Naming the step keeps an undo from taking an earlier one, should this one be refused.

        An identity's other sessions share its stack, so there the hub knows best what is on top.
        """
        stacks, is_own = self._session.replica.stacks(), self._session.stack is not None
        if not (steps := stacks.steps[direction]):
            if is_own and not stacks.deeper[direction]:
                raise errors.NothingToUndo(f"there is nothing to {direction}")
            return None
        top = steps[-1]
        return list(top.ids) if is_own or top.version == PENDING or top.records == () else None

    async def _reverse(self, command: Command) -> Reversal:
        key, reversals = new_id(), self._session.reversals
        reversals[key] = None
        try:
            version = (await self.execute(command, key=key)).version
        finally:
            reversal = reversals.pop(key)
        if reversal is None:  # A snapshot came in place of its event.
            reversal = (await self.history.events(after=version - 1, limit=1)).events[0].reversal
        assert reversal is not None
        return reversal


def connect(
    url: str,
    workspace: str,
    *,
    token: TokenSource | None = None,
    create: bool = False,
    name: str | None = None,
    codec: CodecName = "msgpack",
    give_up_after: float | None = 300.0,
    undo_scope: UndoScope = "identity",
) -> Connecting[Client]:
    """Join a workspace on the hub at `url`.

    `token` defaults to `HUB_TOKEN`. If it is a function, it is called again before each token
    expires. `create` makes the workspace if it does not exist. `name` is the name that peers see.

    If the hub is unreachable or cannot store a write for `give_up_after` seconds, the client
    closes, and everything that waits for it raises. Pass None to keep trying forever.

    With `undo_scope="session"`, `undo` undoes only this client's changes. By default, all sessions
    of an identity share one undo stack.
    """
    transport = new_transport(url, workspace, token, codec, give_up_after)
    if undo_scope not in get_args(UndoScope):
        raise errors.ValidationError('undo_scope must be "identity" or "session"')
    stack = new_id()[-16:] if undo_scope == "session" else None
    session = WorkspaceSession(
        transport, create=create, name=name, give_up_after=give_up_after, stack=stack
    )
    return Connecting(Client(session, FrameValidator(transport.codec)))
