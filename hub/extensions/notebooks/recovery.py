"""A notebook's earlier states, read from the log."""

from collections import deque
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.api import READ, Limit, Namespace, Slug, Workspaces
from hub.api.events import HistoryReader, Version, mentioning, not_of_type
from hub.extensions.notebooks.fields import NotebookId
from hub.extensions.notebooks.save_schedule import PAUSE_SECONDS
from hub_protocol import errors
from hub_protocol.errors import excerpt
from hub_protocol.events import CLEARED, PRESENTATIONAL, changed_fields
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE

operations = Namespace("notebooks")

_MAX_NOTEBOOKS = 1000
_CONTENT_FIELDS = {"source", "outputs", "cell_type", "position", "metadata", "attachments"}


class NotebookState(Struct):
    """`actor` made the last change, at `ts`. notebooks.export takes the `version`."""

    version: int
    ts: float
    actor: str
    cells: int


class NotebookStates(Struct):
    states: list[NotebookState]


class KnownNotebook(Struct):
    """If it is no longer `present`, its `name` is the one that it was made with."""

    notebook: str
    name: str
    present: bool


class KnownNotebooks(Struct):
    notebooks: list[KnownNotebook]


@operations.query(access=READ)
async def list_ever(workspaces: Workspaces, workspace: Slug) -> KnownNotebooks:
    """List the notebooks that a workspace has or has had, the newest first."""

    def search(log: HistoryReader) -> dict[str, str]:
        names: dict[str, str] = {}
        for line in log.lines(1, log.version, mentioning(NOTEBOOK_TYPE), backwards=True):
            if line.type == "NodeAdded" and line.payload["node_type"] == NOTEBOOK_TYPE:
                names.setdefault(line.payload["id"], line.payload["label"])
                if len(names) == _MAX_NOTEBOOKS:
                    break
        return names

    async with workspaces.use(workspace) as loaded:
        names = await loaded.history(search)
        async with loaded.durable() as state:
            now = {each.id: each.label for each in state.nodes_of_type(NOTEBOOK_TYPE)}
    return KnownNotebooks([KnownNotebook(id, now.get(id, names[id]), id in now) for id in names])


@operations.query(access=READ, errors=[errors.NodeNotFound])
async def list_states(
    workspaces: Workspaces,
    workspace: Slug,
    notebook: NotebookId,
    before: Annotated[Version | None, Field(description="Only earlier versions")] = None,
    limit: Limit = 50,
) -> NotebookStates:
    """List a notebook's states, newest first: one at each pause and before each deletion."""
    async with workspaces.use(workspace) as loaded:
        found = await loaded.history(lambda log: _states(log, notebook, before, limit))
    return NotebookStates(found[::-1])


def _states(
    log: HistoryReader, notebook: str, before: int | None, limit: int
) -> list[NotebookState]:
    added = (it for it in log.lines(1, log.version, mentioning(notebook)) if it.type == "NodeAdded")
    if (first := next((it for it in added if it.payload["id"] == notebook), None)) is None:
        raise errors.NodeNotFound(
            f"The workspace has never had a notebook {excerpt(notebook)}.", {"id": notebook}
        )
    states = deque[NotebookState](maxlen=limit)
    cells: set[str] = set()
    latest: NotebookState | None = None
    is_present = is_changed = is_deletion = False
    for line in log.lines(first.version, log.version, not_of_type(*PRESENTATIONAL)):
        payload, id = line.payload, line.payload.get("id")
        is_ours, data = id == notebook or id in cells, payload.get("data") or {}
        if line.type == CLEARED or (line.type, id) == ("NodeRemoved", notebook):
            is_present, is_changed, is_deletion, cells = False, True, True, set()
        elif line.type == "NodeAdded" and id == notebook:
            is_present = is_changed = True
        elif line.type in ("NodeAdded", "NodeReparented") and payload["parent"] == notebook:
            if payload.get("node_type", CELL_TYPE) == CELL_TYPE:
                cells.add(payload["id"])
                is_changed = True
        elif id in cells and line.type in ("NodeRemoved", "NodeReparented"):
            cells.remove(payload["id"])
            is_changed = is_deletion = True
        elif is_ours and (line.type == "TextEdited" or _CONTENT_FIELDS & changed_fields(line)):
            is_changed = True
            is_replaced = line.type != "TextEdited" and "source" in changed_fields(line)
            is_deletion |= is_replaced or data.get("outputs") == []
        if line.digest is not None and is_changed:  # A command's last line.
            if before is not None and line.version >= before:
                break
            if latest and (
                is_deletion or line.actor != latest.actor or line.ts - latest.ts > PAUSE_SECONDS
            ):
                states.append(latest)
            latest = (
                NotebookState(line.version, line.ts, line.actor, len(cells)) if is_present else None
            )
            is_changed = is_deletion = False
    states.extend([latest] if latest else [])
    return [*states]
