"""What a command does to each node and edge, whatever its events are."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import msgspec

from hub.storage.projection import YjsState
from hub.yjs.plain_text import plain_text
from hub_protocol import Change, Edge, Identity, Node, Workspace
from hub_protocol.events import CLEARED, Kind, ReversalKind, subject_of
from hub_protocol.reducer import apply_change
from hub_protocol.work import checkpoint

Item = TypeVar("Item", Node, Edge)
Transition = tuple[Node | None, Node | None] | tuple[Edge | None, Edge | None]


class Origin(NamedTuple):
    """Where a command comes from. `source` is the extension whose transaction it is."""

    identity: Identity
    workspace: str
    reversal: ReversalKind | None
    source: str | None


class ItemChange(Generic[Item]):
    """`before` is None for an item that is added, and `after` for one that is removed.

    `reversal` is undo, redo, revert or restore, if the command is one. `source` names the extension
    whose transaction made it. The items are copies, so changing them harms nothing.
    """

    def __init__(
        self, origin: Origin, before: Item | None, after: Item | None, canvas: Workspace | None
    ) -> None:
        self.identity, self.workspace, self.reversal, self.source = origin
        self._before: Item | None = before
        self._after: Item | None = after
        self._canvas = canvas

    @cached_property
    def before(self) -> Item | None:
        return copy_of(self._before)

    @cached_property
    def after(self) -> Item | None:
        return copy_of(self._after)

    @property
    def canvas(self) -> Workspace:
        """The whole workspace as the command would leave it. Read it, and never change it."""
        if self._canvas is None:
            raise RuntimeError("only a rule can read the canvas: a hook uses Workspaces.read")
        return self._canvas

    def yjs_text(self, field: str) -> str:
        """The plain text of one of the node's Yjs docs, as the command would leave it."""
        canvas, node = self.canvas, self._after
        if isinstance(node, Node) and isinstance(canvas, YjsState):
            return plain_text(canvas.yjs_of(node.id, field))
        return ""


NodeChange = ItemChange[Node]
EdgeChange = ItemChange[Edge]


def apply_and_compare(
    state: Workspace, changes: Iterable[Change], is_watched: Callable[[Node | Edge], bool]
) -> list[Transition]:
    """Apply the changes. An item that is removed and then added again counts as two."""
    found: list[Transition] = []
    originals: dict[tuple[Kind, str], Node | Edge | None] = {}

    def note(before: Node | Edge | None, after: Node | Edge | None) -> None:
        if (item := before or after) is not None and is_watched(item):
            found.append((before, after))  # type: ignore[arg-type]

    for change in changes:
        checkpoint()
        if change.type == CLEARED:
            for edge in state.edges.values():
                note(originals.pop(("edge", edge.id), edge), None)
            for node in state.nodes.values():
                note(originals.pop(("node", node.id), node), None)
        elif (subject := subject_of(change)) is not None:
            originals.setdefault(subject, state.find(*subject))
            if change.type in ("NodeRemoved", "EdgeRemoved"):
                note(originals.pop(subject), None)
        apply_change(state, *change)
    for subject, before in originals.items():
        note(before, state.find(*subject))
    return found


def copy_of(item: Item | None) -> Item | None:
    if item is None:
        return None
    data = msgspec.msgpack.decode(msgspec.msgpack.encode(item.data))
    return msgspec.structs.replace(item, data=data)
