"""What became of a node that is not there."""

from datetime import UTC, datetime
from typing import Literal

from msgspec import Struct, to_builtins

from hub.storage.history import HistoryReader
from hub.storage.log_search import mentioning
from hub.workspaces.loaded import LoadedWorkspace
from hub_protocol.errors import NodeNotFound, excerpt
from hub_protocol.events import CLEARED

Cause = Literal["removed", "cleared", "undo", "redo", "revert", "restore"]

_HOW: dict[Cause, str] = {
    "removed": "removed it",
    "cleared": "cleared the canvas",
    "undo": "undid the change that added it",
    "redo": "redid its removal",
    "revert": "reverted the change that added it",
    "restore": "restored a version without it",
}


class Gone(Struct, frozen=True, kw_only=True):
    """Who removed a node, when and why. `reason` is in their words, if they gave one."""

    actor: str
    ts: float
    version: int
    cause: Cause
    reason: str | None


def find_gone(history: HistoryReader, node_id: str, version: int) -> Gone | None:
    """For a node that is missing at `version`. None if it never was there. It blocks."""
    if (line := history.removal_of(node_id, version)) is None:
        return None
    cause: Cause = "cleared" if line.type == CLEARED else "removed"
    command = line.causation_id or line.id
    for each in history.lines(line.version, history.version, mentioning(command)):
        if each.id == command:
            cause = cause if each.reversal is None else each.reversal.kind
            break
    reason = line.payload.get("reason")
    return Gone(actor=line.actor, ts=line.ts, version=line.version, cause=cause, reason=reason)


async def missing_node(workspace: LoadedWorkspace, node_id: str, version: int) -> NodeNotFound:
    """The error for asking after it, with `details.gone` if it was once there."""
    gone = await workspace.storage.look_back(lambda history: find_gone(history, node_id, version))
    if gone is None:
        return NodeNotFound(f"node {excerpt(node_id)} does not exist", {"id": node_id})
    when = f"{datetime.fromtimestamp(gone.ts, UTC):%Y-%m-%d %H:%M:%S} UTC"
    why = f": {excerpt(gone.reason)}" if gone.reason else ""
    return NodeNotFound(
        f"node {excerpt(node_id)} is gone: {excerpt(gone.actor)} {_HOW[gone.cause]} at {when}{why}",
        {"id": node_id, "gone": to_builtins(gone)},
    )
