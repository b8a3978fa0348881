"""The changes to a notebook's queue and kernel. Each execution ends with one `CellExecuted`."""

import json
from collections.abc import Callable, Iterable, Sequence

from hub.extensions.notebooks.cells import HUB_ACTOR, source_of, updating
from hub.storage.projection import Projection
from hub.workspaces import LoadedWorkspace
from hub.workspaces.deciding import Decision
from hub.workspaces.writing import Write, Written, commit
from hub_protocol import Change, Identity, Node, Workspace, errors, new_id
from hub_protocol.kernels import CELL_TYPE, KernelStatus, Outcome, live_kernel, queue_of
from hub_protocol.values import JsonObject, map_in

QUEUED, EXECUTED, KERNEL_CHANGED = "CellQueued", "CellExecuted", "KernelChanged"

MAX_QUEUED = 5000
_MAX_QUEUED_LENGTH = 4 * 1024 * 1024


async def log(
    loaded: LoadedWorkspace,
    decide: Callable[[Workspace], list[Change]],
    actor: str = HUB_ACTOR,
    key: str | None = None,
    about: JsonObject | None = None,
    stack: str | None = None,
) -> Written:
    """`about` tells a repeat under a `key` from another use of it."""

    async def plan(state: Projection) -> Decision:
        return Decision(decide(state), source="notebooks")

    write = Write.planned("notebooks", about or {}, plan)
    return await commit(loaded, write, identity=Identity(id=actor), key=key, stack=stack)


def queuing(
    state: Workspace, notebook: Node, cells: Sequence[Node], by: str, variables: JsonObject | None
) -> list[Change]:
    """An entry has the source as it is now. Its `seq` is the version of its `CellQueued`."""
    queue = map_in(notebook.data, "queue")
    shared = {"by": by, "batch": new_id()} | (
        {"variables": json.dumps(variables)} if variables else {}
    )
    entries: JsonObject = {
        new_id(): {"seq": seq, "cell": cell.id, "source": source_of(cell), **shared}
        for seq, cell in enumerate(cells, state.version + 2)
    }
    every = [*queue.values(), *entries.values()]
    length = sum(len(each["source"]) + len(each.get("variables", "")) for each in every)
    if len(every) > MAX_QUEUED or length > _MAX_QUEUED_LENGTH:
        what = f"the queue holds {MAX_QUEUED} cells and 4 MiB of their sources at most"
        raise errors.LimitExceeded.of("max_queued_cells", MAX_QUEUED, what)
    facts = (_facts(notebook, id, entry) for id, entry in entries.items())
    return [*updating(notebook.id, {"queue": entries}), *(Change(QUEUED, it) for it in facts)]


def leaving(
    state: Workspace,
    notebook: Node,
    outcomes: dict[str, Outcome],
    kernel: JsonObject | None = None,
) -> list[Change]:
    """These executions leave the queue. A cell that shows one as under way is told how it ended."""
    queue, changes, facts = map_in(notebook.data, "queue"), [], []
    ended = {id: status for id, status in outcomes.items() if id in queue}
    for id, status in ended.items():
        cell = state.nodes.get(queue[id]["cell"])
        shown = map_in(cell and cell.data, "execution")
        if cell is not None and shown.get("id") == id and status == "aborted":
            changes += updating(cell.id, {"execution": {"status": status}})
        facts.append(Change(EXECUTED, _facts(notebook, id, queue[id]) | {"status": status}))
    is_busy = map_in(notebook.data, "kernel").get("status") == "busy"
    if kernel is None and is_busy and len(ended) == len(queue):
        kernel = {"status": "idle"}
    patch = {"queue": dict.fromkeys(ended), "kernel": kernel}
    return [*changes, *updating(notebook.id, {k: v for k, v in patch.items() if v}), *facts]


def aborting(ids: Iterable[str]) -> dict[str, Outcome]:
    return dict.fromkeys(ids, "aborted")


def kernel_changing(
    state: Workspace,
    notebook: Node,
    id: str,
    status: KernelStatus,
    fields: JsonObject,
    *,
    keeps_queue: bool,
) -> list[Change]:
    kernel = {"id": id, "status": status, "message": None} | fields
    outcomes = aborting(() if keeps_queue else queue_of(notebook))
    facts = {"id": notebook.id, "kernel": id, "status": status}
    return [*leaving(state, notebook, outcomes, kernel), Change(KERNEL_CHANGED, facts)]


def reporting(state: Workspace, notebook: Node, report: JsonObject) -> list[Change]:
    """Outputs that come late are taken only while the cell still shows their execution."""
    id, status, queue = report["id"], report["status"], map_in(notebook.data, "queue")
    cell, changes = state.nodes.get(report["cell"]), []
    is_shown = id in queue or map_in(cell and cell.data, "execution").get("id") == id
    if cell is not None and cell.node_type == CELL_TYPE and is_shown:
        shown = {"id": id, "status": status, "elapsed": report["elapsed"]}
        if id not in queue and status is None:
            shown["status"] = "aborted"
        results = {name: report[name] for name in ("outputs", "execution_count")}
        changes = updating(cell.id, results | {"execution": shown})
    if id not in queue:
        return changes
    if status is None:
        is_news = not queue[id].get("running") and live_kernel(notebook)
        is_starting = map_in(notebook.data, "kernel").get("status") == "starting"
        busy = {"queue": {id: {"running": True}}} | (
            {} if is_starting else {"kernel": {"status": "busy"}}
        )
        return [*changes, *updating(notebook.id, busy if is_news else {})]
    # The cells that were run together with one that failed would work on what it left undone.
    rest = (each for each in queue_of(notebook) if queue[each]["batch"] == queue[id]["batch"])
    outcomes = aborting(() if status == "ok" else rest) | {id: status}
    return [*changes, *leaving(state, notebook, outcomes)]


def _facts(notebook: Node, id: str, entry: JsonObject) -> JsonObject:
    return {"id": entry["cell"], "notebook": notebook.id, "execution": id, "seq": entry["seq"]}
