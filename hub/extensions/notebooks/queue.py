"""Writes a notebook's queue and its kernel's status. An execution ends with one `CellExecuted`."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from hub.api import Transaction
from hub.api.tokens import TokenChecker
from hub.extensions.notebooks.cells import source_of
from hub_protocol import Node, UpdateNode, Workspace, errors, new_id
from hub_protocol.kernels import (
    CELL_TYPE,
    NOTEBOOK_TYPE,
    KernelStatus,
    Outcome,
    live_kernel,
    queue_of,
)
from hub_protocol.values import JsonObject, map_in

QUEUED, EXECUTED, KERNEL_CHANGED = "CellQueued", "CellExecuted", "KernelChanged"

MAX_QUEUED = 5000
_MAX_QUEUED_MIB = 4


class Report(NamedTuple):
    """What a runtime agent says of an execution. It has no `status` while it is running."""

    id: str
    cell: str
    status: Outcome | None
    execution_count: int | None
    elapsed: float | None
    outputs: list[JsonObject]


def enqueue(
    transaction: Transaction,
    notebook: Node,
    cells: Sequence[Node],
    actor: str,
    token: str,
    variables: JsonObject | None,
) -> None:
    """An entry has the source as it is now. Its `seq` is the version of its `CellQueued`.

    `token` is a reference to the caller's token.
    """
    shared = {"by": actor, "token_ref": token, "batch": new_id()}
    if variables:
        shared["variables"] = json.dumps(variables)
    entries: JsonObject = {
        new_id(): {"seq": seq, "cell": cell.id, "source": source_of(cell), **shared}
        for seq, cell in enumerate(cells, transaction.canvas.version + 2)
    }
    _check_room(transaction.canvas, notebook, actor, [*entries.values()])
    transaction.run(UpdateNode(id=notebook.id, data={"queue": entries}))
    for id, entry in entries.items():
        transaction.emit(QUEUED, _payload(notebook, id, entry))


def abort(transaction: Transaction, notebook: Node, executions: Iterable[str]) -> None:
    _dequeue(transaction, notebook, dict.fromkeys(executions, "aborted"))


def abort_revoked(transaction: Transaction, notebook_id: str, tokens: TokenChecker) -> None:
    notebook, slug = transaction.canvas.nodes[notebook_id], transaction.canvas.slug
    is_revoked = cache(lambda reference: tokens.is_revoked(reference, ("execute", slug)))
    references = {id: entry.get("token_ref") for id, entry in queue_of(notebook).items()}
    abort(transaction, notebook, [id for id, it in references.items() if it and is_revoked(it)])


def abort_redacted(transaction: Transaction, cell: str) -> None:
    """Abort the executions that a redaction would change, and take no more of their outputs."""
    present = transaction.canvas.nodes.get(cell)
    for notebook in [*transaction.canvas.nodes_of_type(NOTEBOOK_TYPE)]:
        abort(transaction, notebook, aborted := _with_past(notebook.data, cell, present))
        if map_in(present and present.data, "execution").get("id") in [*aborted]:
            transaction.run(UpdateNode(id=cell, data={"execution": None}))


def without_past(data: JsonObject, cell: str, present: Node | None) -> JsonObject:
    """A notebook's data, or a patch of it, without what a redacted cell was once run with."""
    if not (entries := _with_past(data, cell, present)):
        return data
    blanked = {
        id: {name: value for name, value in entry.items() if name != "variables"} | {"source": ""}
        for id, entry in entries.items()
    }
    return data | {"queue": map_in(data, "queue") | blanked}


def _with_past(data: JsonObject, cell: str, present: Node | None) -> dict[str, JsonObject]:
    if "queue" not in data:
        return {}
    source = source_of(present) if present else ""
    return {
        id: entry
        for id, entry in map_in(data, "queue").items()
        if isinstance(entry, dict) and entry.get("cell") == cell and "batch" in entry
        if entry.get("source") != source or "variables" in entry
    }


def set_kernel_status(
    transaction: Transaction, notebook: Node, id: str, status: KernelStatus, fields: JsonObject
) -> None:
    """Any status but idle means that the kernel is new or gone, so its queue is aborted."""
    kernel = {"id": id, "status": status, "message": None} | fields
    aborted = () if status == "idle" else queue_of(notebook)
    _dequeue(transaction, notebook, dict.fromkeys(aborted, "aborted"), kernel)
    transaction.emit(KERNEL_CHANGED, {"id": notebook.id, "kernel": id, "status": status})


def record(transaction: Transaction, notebook: Node, report: Report) -> None:
    """Outputs that come late are taken only while the cell still shows their execution."""
    id, status, queue = report.id, report.status, map_in(notebook.data, "queue")
    cell = transaction.canvas.nodes.get(report.cell)
    is_shown = id in queue or map_in(cell and cell.data, "execution").get("id") == id
    if cell is not None and cell.node_type == CELL_TYPE and is_shown:
        shown_status = "aborted" if status is None and id not in queue else status
        data = {
            "outputs": report.outputs,
            "execution_count": report.execution_count,
            "execution": {"id": id, "status": shown_status, "elapsed": report.elapsed},
        }
        transaction.run(UpdateNode(id=cell.id, data=data))
    if id not in queue:
        return
    if status is not None:
        # The cells that were run together with one that failed would work on what it left undone.
        batch = (each for each in queue_of(notebook) if queue[each]["batch"] == queue[id]["batch"])
        outcomes: dict[str, Outcome] = dict.fromkeys(() if status == "ok" else batch, "aborted")
        _dequeue(transaction, notebook, outcomes | {id: status})
    elif not queue[id].get("running") and live_kernel(notebook):
        patch: JsonObject = {"queue": {id: {"running": True}}}
        if map_in(notebook.data, "kernel").get("status") != "starting":
            patch["kernel"] = {"status": "busy"}
        transaction.run(UpdateNode(id=notebook.id, data=patch))


def _check_room(state: Workspace, notebook: Node, actor: str, added: list[JsonObject]) -> None:
    """An identity may fill two notebooks' queues in a workspace, and all of them together four."""
    notebooks = filter(live_kernel, state.nodes_of_type(NOTEBOOK_TYPE))
    in_workspace = [entry for it in notebooks for entry in map_in(it.data, "queue").values()]
    own = [entry for entry in in_workspace if entry["by"] == actor]
    for suffix, who, factor, queued in (
        ("", "The notebook's queue has", 1, [*map_in(notebook.data, "queue").values()]),
        ("_per_identity", "You have queued", 2, own),
        ("_per_workspace", "The workspace's queues have", 4, in_workspace),
    ):
        every, most, mib = queued + added, factor * MAX_QUEUED, factor * _MAX_QUEUED_MIB
        length = sum(len(each["source"]) + len(each.get("variables", "")) for each in every)
        if len(every) > most or length > mib * 1024 * 1024:
            what = f"{who} too many cells, or more than {mib} MiB of their sources"
            raise errors.LimitExceeded.of(f"max_queued_cells{suffix}", most, what)


def _dequeue(
    transaction: Transaction,
    notebook: Node,
    outcomes: dict[str, Outcome],
    kernel: JsonObject | None = None,
) -> None:
    """A cell that shows an aborted execution as running is updated too."""
    queue = map_in(notebook.data, "queue")
    ended = {id: status for id, status in outcomes.items() if id in queue}
    for id in (id for id, status in ended.items() if status == "aborted"):
        cell = transaction.canvas.nodes.get(queue[id]["cell"])
        shown = map_in(cell and cell.data, "execution")
        if cell is not None and shown.get("id") == id and shown.get("status") != "aborted":
            transaction.run(UpdateNode(id=cell.id, data={"execution": {"status": "aborted"}}))
    is_busy = map_in(notebook.data, "kernel").get("status") == "busy"
    if kernel is None and is_busy and len(ended) == len(queue):
        kernel = {"status": "idle"}
    fields = {"queue": dict.fromkeys(ended), "kernel": kernel}
    if patch := {name: value for name, value in fields.items() if value}:
        transaction.run(UpdateNode(id=notebook.id, data=patch))
    for id, status in ended.items():
        transaction.emit(EXECUTED, _payload(notebook, id, queue[id]) | {"status": status})


def _payload(notebook: Node, id: str, entry: JsonObject) -> JsonObject:
    return {"id": entry["cell"], "notebook": notebook.id, "execution": id, "seq": entry["seq"]}
