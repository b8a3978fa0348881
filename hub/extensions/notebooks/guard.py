"""A rule of the pipeline: only the hub writes a notebook's queue, kernel and path.

Otherwise the right to write would be the right to run code, and an undo could run a cell again.
"""

from collections.abc import Callable

from hub.extensions.notebooks.cells import holder_of
from hub.storage.ephemeral_rows import Place
from hub.workspaces.amending import node_changed_by, without_fields
from hub_protocol import Change, Workspace, errors
from hub_protocol.events import PRESENTATIONAL, changed_fields
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE

_OURS = frozenset(("kernel", "path", "problem", "queue"))


class Guard:
    """It also tells `on_change` of each notebook that is about to change."""

    def __init__(self, on_change: Callable[[Place, str], None]) -> None:
        self._on_change = on_change

    def concerns(self, state: Workspace, change: Change) -> bool:
        node_type, notebooks = _subject(state, change)
        if node_type == CELL_TYPE:
            self._tell(state, notebooks)
        return node_type == NOTEBOOK_TYPE

    def amend(self, state: Workspace, change: Change, *, is_reversal: bool) -> list[Change]:
        node_type, notebooks = _subject(state, change)
        self._tell(state, notebooks)
        if node_type != NOTEBOOK_TYPE:
            return [change]
        payload = change.payload
        data = payload.get("data") or {}
        if not (touched := _OURS & changed_fields(change)):
            return [change]
        if change.type == "NodeAdded":
            # An undo gives a notebook its file back. A copy is untitled.
            path = data.get("path")
            if is_reversal and isinstance(path, str) and holder_of(state, path) is None:
                touched -= {"path"}
        elif not is_reversal:
            raise errors.ValidationError(
                f"a notebook's {min(touched)} is the hub's to set: call notebooks.execute or "
                "notebooks.save"
            )
        return without_fields(change, touched)

    def _tell(self, state: Workspace, notebooks: tuple[str | None, ...]) -> None:
        for each in notebooks:
            if each is not None:
                self._on_change(Place(state.slug, state.meta.created_at), each)


def _subject(state: Workspace, change: Change) -> tuple[str | None, tuple[str | None, ...]]:
    """The type of the node that it changes, and the notebooks whose content that is."""
    payload = change.payload
    if change.type == "NodeAdded":
        node_type, parent = payload["node_type"], None
    elif change.type not in PRESENTATIONAL and (node := node_changed_by(state, change)):
        node_type, parent = node.node_type, node.parent
    else:
        return None, ()
    if node_type == CELL_TYPE:
        return node_type, (parent, payload.get("parent"))
    return node_type, (payload["id"],) if node_type == NOTEBOOK_TYPE else ()
