"""The async client."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping
from functools import partial
from typing import Any, Literal, get_args

import hub_protocol as protocol
from hub_client.agent import Agent
from hub_client.connection import CodecName, Connecting, Connection, link_to
from hub_client.documents import Documents
from hub_client.editors import DataEditor, TableEditor
from hub_client.errors import Closed
from hub_client.history import History
from hub_client.link import TokenSource
from hub_client.live_map import LiveMap
from hub_client.notebooks import Notebooks
from hub_client.outgoing import Checker
from hub_client.peers import Peer
from hub_client.replica import Committed
from hub_client.simulation import Simulation
from hub_client.table_files import Tables
from hub_client.undo import PENDING, Way
from hub_client.workflows import Workflows
from hub_client.workspace_session import WorkspaceSession
from hub_client.zips import Zips
from hub_protocol import Command, Edge, Event, Node, Reversal, WorkspaceMeta, errors, new_id
from hub_protocol.deltas import text_in
from hub_protocol.frames import Signal
from hub_protocol.models import EdgeType
from hub_protocol.values import JsonObject

UndoScope = Literal["identity", "session"]


class Client(Connection):
    """One workspace, kept in sync. Get one from `connect`.

    A write shows in `nodes` and `edges` at once. It returns when it is durable, or raises the
    `HubError` that refused it and is rolled back. Cancelling the wait does not withdraw the write.
    A call that needs a `workspace` and names none is about this one.
    """

    _session: WorkspaceSession

    def __init__(self, session: WorkspaceSession, checker: Checker) -> None:
        super().__init__(session)
        self.history = History(session)
        self.documents = Documents(self, session)
        self.workflows = Workflows(self, session, self.flush)
        self.notebooks = Notebooks(self, session, self.flush)
        self.simulation = Simulation(self, session, self.flush)
        self.tables = Tables(self, session, self.flush)
        self.files = Zips(self, session, self.flush)
        self._agents: list[Agent] = []
        self._checker = checker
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
        """How many writes are not yet durable."""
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

    def events(self) -> AsyncIterator[Event]:
        """Every confirmed event from this call on, our own included.

        Where some had to be skipped, there is one event of type `Resynced`: read `nodes` afresh.
        """
        return self._session.events.open()

    def signals(self) -> AsyncIterator[Signal]:
        """The signals from this call on. Any may be skipped."""
        return self._session.signals.open()

    async def add_node(
        self,
        id: str | None = None,
        *,
        node_type: str | None = None,
        label: str | None = None,
        x: float | None = None,
        y: float | None = None,
        width: float | None = None,
        height: float | None = None,
        parent: str | None = None,
        data: JsonObject | None = None,
    ) -> Node:
        """Add a node and return it. Without a position, the hub finds a free one."""
        command = protocol.AddNode(
            id=new_id() if id is None else id,
            node_type=node_type,
            label=label,
            x=x,
            y=y,
            width=width,
            height=height,
            parent=parent,
            data=data,
        )
        await self.execute(command)
        node = self._session.replica.confirmed().nodes.get(command.id)
        return node or Node(**protocol.command_payload(command))  # A peer removed it already.

    async def move_node(self, id: str, x: float, y: float) -> Committed:
        return await self.execute(protocol.MoveNode(id=id, x=x, y=y))

    async def resize_node(self, id: str, width: float, height: float) -> Committed:
        return await self.execute(protocol.ResizeNode(id=id, width=width, height=height))

    async def update_node(
        self,
        id: str,
        *,
        label: str | None = None,
        data: JsonObject | None = None,
        label_base: str | None = None,
    ) -> Committed:
        """`data` is a JSON Merge Patch: its keys are set, and those that are None are removed.

        `label_base` is the label that you read: what others have changed in it since is kept.
        """
        return await self.execute(
            protocol.UpdateNode(id=id, label=label, data=data, label_base=label_base)
        )

    async def edit_data(self, id: str, edits: Iterable[JsonObject]) -> Committed:
        """Change parts of a node's data, such as `{"op": "increment", "path": ["n"], "by": 1}`."""
        return await self.execute(protocol.EditData(id=id, edits=list(edits)))

    def data(self, id: str) -> DataEditor:
        """Edits the lists, sets and counters in a node's data, one edit at a time."""
        return DataEditor(partial(self.edit_data, id))

    def table(self, id: str) -> TableEditor:
        """Reads and edits a table node."""
        return TableEditor(id, self.nodes, partial(self.edit_data, id))

    async def reparent_node(
        self, id: str, parent: str | None, *, x: float | None = None, y: float | None = None
    ) -> Committed:
        """Without a position, the node stays where it is on the canvas."""
        return await self.execute(protocol.ReparentNode(id=id, parent=parent, x=x, y=y))

    async def remove_node(
        self, id: str, *, recursive: bool = False, reason: str | None = None
    ) -> Committed:
        """Its edges go too. Its children stay in place, unless `recursive`."""
        command = protocol.RemoveNode(id=id, recursive=recursive or None, reason=reason)
        return await self.execute(command)

    async def splice_text(
        self,
        id: str,
        start: int,
        end: int,
        text: str,
        *,
        field: str = "text",
        base: str | None = None,
    ) -> Committed:
        """Do `data[field][start:end] = text`, and keep what others type meanwhile.

        `base` is the text that you counted in; by default, what `nodes` shows now.
        """
        if base is None and id in self.nodes:
            base = text_in(self.nodes[id], field)
        command = protocol.SpliceText(
            id=id, field=field, start=start, end=end, text=text, base=base
        )
        return await self.execute(command)

    async def append_text(self, id: str, text: str, *, field: str = "text") -> Committed:
        return await self.execute(protocol.SpliceText(id=id, field=field, text=text))

    async def replace_text(
        self, id: str, text: str, *, field: str = "text", base: str | None = None
    ) -> Committed:
        """Change only what differs from `base`, and keep what others have typed since that.

        `base` is the text that you read; by default, what `nodes` shows now.
        """
        if base is None and id in self.nodes:
            base = text_in(self.nodes[id], field)
        return await self.execute(protocol.ReplaceText(id=id, field=field, text=text, base=base))

    async def add_edge(
        self,
        source: str,
        target: str,
        *,
        id: str | None = None,
        label: str | None = None,
        edge_type: EdgeType | None = None,
        source_handle: str | None = None,
        target_handle: str | None = None,
        data: JsonObject | None = None,
    ) -> Edge:
        command = protocol.AddEdge(
            id=new_id() if id is None else id,
            source=source,
            target=target,
            label=label,
            edge_type=edge_type,
            source_handle=source_handle,
            target_handle=target_handle,
            data=data,
        )
        await self.execute(command)
        edge = self._session.replica.confirmed().edges.get(command.id)
        return edge or Edge(**protocol.command_payload(command))

    async def update_edge(
        self,
        id: str,
        *,
        label: str | None = None,
        edge_type: EdgeType | None = None,
        data: JsonObject | None = None,
        label_base: str | None = None,
    ) -> Committed:
        command = protocol.UpdateEdge(
            id=id, label=label, edge_type=edge_type, data=data, label_base=label_base
        )
        return await self.execute(command)

    async def edit_edge_data(self, id: str, edits: Iterable[JsonObject]) -> Committed:
        return await self.execute(protocol.EditEdgeData(id=id, edits=list(edits)))

    def edge_data(self, id: str) -> DataEditor:
        return DataEditor(partial(self.edit_edge_data, id))

    async def remove_edge(self, id: str) -> Committed:
        return await self.execute(protocol.RemoveEdge(id=id))

    async def clear_canvas(self) -> Committed:
        return await self.execute(protocol.ClearCanvas())

    async def checkpoint(self, name: str) -> Committed:
        return await self.execute(protocol.Checkpoint(name=name))

    async def batch(self, commands: Iterable[Command]) -> Committed:
        """Apply all of the commands, or none."""
        return await self.execute(protocol.Batch(commands=list(commands)))

    async def undo(self) -> Reversal:
        """Take back your last change. `skipped` lists what others have changed since."""
        return await self._reverse(protocol.Undo(step=self._next_step("undo")))

    async def redo(self) -> Reversal:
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
        """Go online at a node of the org chart, and send heartbeats until closed.

        `label` and `parent` are for a node that has to be made. `card` is an A2A agent card.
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
        """Run any command. With your own idempotency `key`, it lands once however often it runs.

        Commands in a row with the same `series` are one step to undo. One that is not
        `undoable` is no step.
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
        """Queue a command and return its future. It waits only while 10,000 writes are pending."""
        frame, checked = self._checker.command(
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
        """The places in PDFs behind a simulation's result, a workflow's run, or any node."""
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
        """Show peers a cursor, a selection or anything else; None hides this session."""
        self._session.check_open()
        self._session.set_presence(self._checker.presence(state, self.limits))

    def signal(self, name: str, payload: Any = None, *, key: str | None = None) -> None:
        """Tell the workspace something that is not logged. While offline, it is dropped."""
        self._session.check_open()
        if not self.identity.may("write", self.meta.slug):
            raise errors.AccessDenied("a signal needs the write right")
        self._session.signal(self._checker.signal(name, payload, key, self.limits))

    async def close(self, timeout: float = 10.0) -> None:
        """Wait up to `timeout` seconds for pending writes, and close. Raises if any is left."""
        session, had_pending = self._session, self.pending
        try:
            await self._close_agents()
            async with asyncio.timeout(timeout):
                await session.wait_until(lambda: not (self.pending or session.has_unsent_ephemera))
            if had_pending and session.abandoned_writes:
                session.check_open()
        except TimeoutError:
            if self.pending:
                raise Closed(f"closed with {self.pending} writes not confirmed") from None
        finally:
            await session.close()

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            await self._close_agents(kind)
        finally:
            await super().__aexit__(kind)

    async def _close_agents(self, kind: type[BaseException] | None = None) -> None:
        await asyncio.gather(*(agent.__aexit__(kind) for agent in self._agents))

    def _next_step(self, way: Way) -> list[str] | None:
        """Naming the step keeps an undo from taking an earlier one, should this one be refused.

        An identity's other sessions share its stack, so there the hub knows best what is on top.
        """
        stacks, is_own = self._session.replica.stacks(), self._session.stack is not None
        if not (steps := stacks.steps[way]):
            if is_own and not stacks.deeper[way]:
                raise errors.NothingToUndo(f"there is nothing to {way}")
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

    `token` defaults to `HUB_TOKEN`; a function is asked again before each token expires. `name` is
    shown to peers. After `give_up_after` seconds in which the hub is away or cannot store a write,
    the client closes and everything that waits on it raises; None never gives up.

    With the `undo_scope` "session", `undo` takes back only what this client did.
    """
    link = link_to(url, workspace, token, codec, give_up_after)
    if undo_scope not in get_args(UndoScope):
        raise errors.ValidationError('undo_scope is "identity" or "session"')
    stack = new_id()[-16:] if undo_scope == "session" else None
    session = WorkspaceSession(
        link, create=create, name=name, give_up_after=give_up_after, stack=stack
    )
    return Connecting(Client(session, Checker(link.codec)))
