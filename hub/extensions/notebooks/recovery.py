"""A notebook's earlier states, read from the log."""

from collections import deque
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.calls.fields import Limit, Slug
from hub.calls.rights import READ
from hub.extensions.notebooks.checkpoints import QUIET_SECONDS
from hub.extensions.notebooks.running import Notebook
from hub.storage.history import HistoryReader
from hub.storage.log_search import mentioning, not_of_type
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.moments import Version
from hub_protocol import Namespace, errors
from hub_protocol.errors import excerpt
from hub_protocol.events import CLEARED, PRESENTATIONAL, changed_fields
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE

recovery = Namespace("notebooks")

_MAX_NOTEBOOKS = 1000
_CONTENT = {"source", "outputs", "cell_type", "position", "metadata", "attachments"}


class State(Struct):
    """`actor` made the last change, at `ts`. notebooks.export takes the `version`."""

    version: int
    ts: float
    actor: str
    cells: int


class States(Struct):
    states: list[State]


class Known(Struct):
    """`name` is the one that it was made with, if it is not `present`."""

    notebook: str
    name: str
    present: bool


class Everything(Struct):
    notebooks: list[Known]


@recovery.query(access=READ)
async def list_ever(directory: WorkspaceRegistry, workspace: Slug) -> Everything:
    """List the notebooks that a workspace has or has had, the newest first."""

    def search(past: HistoryReader) -> dict[str, str]:
        names: dict[str, str] = {}
        for line in past.lines(1, past.version, mentioning(NOTEBOOK_TYPE), backwards=True):
            if line.type == "NodeAdded" and line.payload["node_type"] == NOTEBOOK_TYPE:
                names.setdefault(line.payload["id"], line.payload["label"])
                if len(names) == _MAX_NOTEBOOKS:
                    break
        return names

    async with directory.use(workspace) as loaded:
        names = await loaded.storage.look_back(search)
        async with loaded.durable() as state:
            now = {each.id: each.label for each in state.nodes_of_type(NOTEBOOK_TYPE)}
    return Everything([Known(id, now.get(id, names[id]), id in now) for id in names])


@recovery.query(access=READ, errors=[errors.NodeNotFound])
async def list_states(
    directory: WorkspaceRegistry,
    workspace: Slug,
    notebook: Notebook,
    before: Annotated[Version | None, Field(description="Only earlier versions")] = None,
    limit: Limit = 50,
) -> States:
    """List a notebook's states, the newest first: at each pause, and before each loss."""
    async with directory.use(workspace) as loaded:
        found = await loaded.storage.look_back(lambda past: _states(past, notebook, before, limit))
    return States(found[::-1])


def _states(past: HistoryReader, notebook: str, before: int | None, limit: int) -> list[State]:
    added = (
        it for it in past.lines(1, past.version, mentioning(notebook)) if it.type == "NodeAdded"
    )
    if (first := next((it for it in added if it.payload["id"] == notebook), None)) is None:
        raise errors.NodeNotFound(
            f"there never was a notebook {excerpt(notebook)}", {"id": notebook}
        )
    states = deque[State](maxlen=limit)
    cells: set[str] = set()
    latest: State | None = None
    is_present = is_changed = is_loss = False
    for line in past.lines(first.version, past.version, not_of_type(*PRESENTATIONAL)):
        payload, id = line.payload, line.payload.get("id")
        is_ours, data = id == notebook or id in cells, payload.get("data") or {}
        if line.type == CLEARED or (line.type, id) == ("NodeRemoved", notebook):
            is_present, is_changed, is_loss, cells = False, True, True, set()
        elif line.type == "NodeAdded" and id == notebook:
            is_present = is_changed = True
        elif line.type in ("NodeAdded", "NodeReparented") and payload["parent"] == notebook:
            if payload.get("node_type", CELL_TYPE) == CELL_TYPE:
                cells.add(payload["id"])
                is_changed = True
        elif id in cells and line.type in ("NodeRemoved", "NodeReparented"):
            cells.remove(payload["id"])
            is_changed = is_loss = True
        elif is_ours and (line.type == "TextEdited" or _CONTENT & changed_fields(line)):
            is_changed = True
            is_replaced = line.type != "TextEdited" and "source" in changed_fields(line)
            is_loss |= is_replaced or data.get("outputs") == []
        if line.digest is not None and is_changed:  # A command's last line.
            if before is not None and line.version >= before:
                break
            if latest and (
                is_loss or line.actor != latest.actor or line.ts - latest.ts > QUIET_SECONDS
            ):
                states.append(latest)
            latest = State(line.version, line.ts, line.actor, len(cells)) if is_present else None
            is_changed = is_loss = False
    states.extend([latest] if latest else [])
    return [*states]
