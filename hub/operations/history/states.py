"""Comparing two versions, and a node's fate."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Generic, Literal, TypeVar

from msgspec import Struct
from pydantic import Field

from hub.calls.fields import Id, Slug
from hub.calls.reading import read_in_turn
from hub.calls.rights import READ
from hub.storage.history import HistoryReader, Items
from hub.storage.recovery import replay_line
from hub.undo.changes import is_same_item
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.moments import CheckpointName, Moment, Time, Version
from hub.workspaces.removed_nodes import Gone, find_gone
from hub_protocol import Edge, Namespace, Node, Workspace
from hub_protocol.errors import NodeNotFound, VersionNotFound, excerpt
from hub_protocol.merging import edits_between
from hub_protocol.values import JsonObject, is_same

states = Namespace("history")

_NEAR_VERSIONS = 10_000


_Item = TypeVar("_Item", Node, Edge)


class Changed(Struct, Generic[_Item]):
    """`fields` names those that differ, and `edits` lead from one's data to the other's."""

    before: _Item
    after: _Item
    fields: list[str]
    edits: list[JsonObject]


class Differences(Struct, Generic[_Item]):
    added: list[_Item]
    removed: list[_Item]
    changed: list[Changed[_Item]]


class Diff(Struct):
    from_version: int
    to_version: int
    nodes: Differences[Node]
    edges: Differences[Edge]


class NodeStatus(Struct):
    """`node` is as it is now, or as it was when it went."""

    status: Literal["present", "gone"]
    node: Node
    gone: Gone | None
    version: int


@states.query(access=READ, errors=[VersionNotFound])
async def diff(
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    from_version: Version | None = None,
    from_at: Time | None = None,
    from_checkpoint: CheckpointName | None = None,
    to_version: Annotated[Version | None, Field(description="Now, if no end is given")] = None,
    to_at: Time | None = None,
    to_checkpoint: CheckpointName | None = None,
) -> Diff:
    """List the nodes and edges that were added, removed or changed between two points in time."""
    start = Moment(from_version, from_at, from_checkpoint)
    end = Moment(to_version, to_at, to_checkpoint)

    def compare(history: HistoryReader) -> Diff:
        moments = Moment(history.start) if start.is_now else start, end
        versions = [each.version_in(history) for each in moments]
        both = _states_at(history, min(versions), max(versions))
        old, new = both if versions[0] <= versions[1] else both[::-1]
        nodes, edges = _differences(old.nodes, new.nodes), _differences(old.edges, new.edges)
        return Diff(old.version, new.version, nodes, edges)

    async with workspaces.use(workspace) as loaded:
        return await read_in_turn(lambda: loaded.earlier_states(compare))


@states.query(access=READ, errors=[NodeNotFound])
async def get_node(workspaces: WorkspaceRegistry, workspace: Slug, id: Id) -> NodeStatus:
    """Say whether a node is present or gone: what it was, and who removed it when and why."""

    def trace(history: HistoryReader) -> NodeStatus:
        if (gone := find_gone(history, id, version)) is None:
            raise NodeNotFound(f"This workspace has never had a node {excerpt(id)}.", {"id": id})
        last_seen = history.state_at(gone.version - 1, Items({id}, set()))
        return NodeStatus("gone", last_seen.nodes[id], gone, version)

    async with workspaces.use(workspace) as loaded:
        async with loaded.durable() as state:
            node, version = state.nodes.get(id), state.version
        if node is not None:
            return NodeStatus("present", node, None, version)
        return await read_in_turn(lambda: loaded.history(trace))


def _states_at(history: HistoryReader, first: int, last: int) -> tuple[Workspace, Workspace]:
    """If they are near, the later is made from the earlier, and they share what is the same."""
    earlier = history.state_at(first)
    if last - first > _NEAR_VERSIONS:
        return earlier, history.state_at(last)
    later = Workspace(earlier.meta, earlier.nodes.values(), earlier.edges.values())
    for line in history.lines(first + 1, last):
        replay_line(later, line)
    return earlier, later


def _differences(old: Mapping[str, _Item], new: Mapping[str, _Item]) -> Differences[_Item]:
    def changed() -> Iterator[Changed[_Item]]:
        for item_id, before in old.items():
            if not is_same_item(before, after := new.get(item_id, before)):
                names = before.__struct_fields__
                fields = [n for n in names if not is_same(getattr(before, n), getattr(after, n))]
                yield Changed(before, after, fields, edits_between(before.data, after.data))

    added = [item for item_id, item in new.items() if item_id not in old]
    removed = [item for item_id, item in old.items() if item_id not in new]
    return Differences(added, removed, list(changed()))
