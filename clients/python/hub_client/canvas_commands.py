"""The methods of a `Client` that build a canvas command and pass it to `execute`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import partial

import hub_protocol as protocol
from hub_client.connection import Connection
from hub_client.editors import DataEditor, TableEditor
from hub_client.replica import Committed
from hub_client.workspace_session import WorkspaceSession
from hub_protocol import Command, Edge, Node, new_id
from hub_protocol.deltas import text_in
from hub_protocol.models import EdgeType
from hub_protocol.values import JsonObject


class CanvasCommands(Connection, ABC):
    _session: WorkspaceSession

    @property
    @abstractmethod
    def nodes(self) -> Mapping[str, Node]: ...

    @abstractmethod
    async def execute(self, command: Command) -> Committed: ...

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
        """Change a node's label or data.

        `data` is a JSON Merge Patch, so a value of None removes its key. If you pass the label that
        you read as `label_base`, others' changes to it since then are kept.
        """
        return await self.execute(
            protocol.UpdateNode(id=id, label=label, data=data, label_base=label_base)
        )

    async def edit_data(self, id: str, edits: Iterable[JsonObject]) -> Committed:
        """Change parts of a node's data, such as `{"op": "increment", "path": ["n"], "by": 1}`."""
        return await self.execute(protocol.EditData(id=id, edits=list(edits)))

    def data(self, id: str) -> DataEditor:
        """Get an editor for the lists, sets and counters in a node's data."""
        return DataEditor(partial(self.edit_data, id))

    def table(self, id: str) -> TableEditor:
        """Get an editor for a table node."""
        return TableEditor(id, self.nodes, partial(self.edit_data, id))

    async def reparent_node(
        self, id: str, parent: str | None, *, x: float | None = None, y: float | None = None
    ) -> Committed:
        """Put a node inside another. Without a position, it stays where it is on the canvas."""
        return await self.execute(protocol.ReparentNode(id=id, parent=parent, x=x, y=y))

    async def remove_node(
        self, id: str, *, recursive: bool = False, reason: str | None = None
    ) -> Committed:
        """Remove a node and its edges. Its children are removed too only if `recursive`."""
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
        """Replace `data[field][start:end]` with `text`, and keep what others type meanwhile.

        `base` is the text that `start` and `end` refer to. By default it is what `nodes` shows now.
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
