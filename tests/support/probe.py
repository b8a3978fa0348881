"""An extension that uses each part of the API, and misuses it on request."""

import asyncio
import os
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from msgspec.structs import replace
from pydantic import BaseModel, SecretStr
from sqlalchemy import Column, Double, Integer, MetaData, Table, Text, delete, select

from hub.api import (
    READ,
    WRITE,
    Committed,
    Context,
    Extension,
    ExtensionSettings,
    HubSettings,
    SideTables,
    Transaction,
    WorkspaceKey,
    Workspaces,
)
from hub.api.jobs import Claimed, LeasedQueue
from hub.api.sql import lease_due_rows, next_due, workspace_columns
from hub_protocol import AddNode, Change, SpliceText, Undo, UpdateNode, errors

probe = Extension("probe")
metadata = MetaData()


def _columns():
    return [
        Column("id", Integer, primary_key=True),
        *workspace_columns(primary_key=False),
        Column("blob", Text),
        Column("due_at", Double),
    ]


tasks = Table("probe_tasks", metadata, *_columns())
MIGRATIONS = [
    lambda op: op.create_table("probe_tasks", *_columns()),
    lambda op: op.create_index("ix_probe_tasks_due_at", "probe_tasks", ["due_at"]),
]
probe.side_tables(metadata, migrations=MIGRATIONS[: int(os.environ.get("PROBE_MIGRATIONS", 2))])


class Counted(BaseModel):
    count: int


probe.event_type("Counted", payload=Counted)


@probe.settings
class ProbeSettings(ExtensionSettings):
    probe_key: SecretStr | None = None
    probe_most: int = 9


class Heard(list):
    pass


@probe.service
async def heard() -> AsyncIterator[Heard]:
    yield Heard()


@probe.rule(node_type="probe")
def do_as_the_label_says(change):
    node = change.after
    match node and node.label:
        case "crash":
            raise KeyError("gone")
        case "retry":
            raise errors.StorageUnavailable("later")
        case "unsendable":
            raise errors.Refused("no", {"why": object()})
        case "retype":
            return replace(node, node_type="card")
        case "nan":
            node.data["n"] = float("nan")
        case "scribble":
            (change.before or node).data.clear()
            raise errors.Refused("no")
        case "shout":
            text = node.data.get("text", "").upper()
            return replace(node, x=round(node.x, -1), data=node.data | {"text": text, "n": None})
    return None


probe.node_type("counter", data=Counted)


@probe.rule(node_type=("counter", "tally"))
def count_no_further(change, settings: ProbeSettings):
    if change.after and change.after.data["count"] > settings.probe_most:
        raise errors.Refused("enough")


@probe.edge_rule(node_type="probe")
def keep_edges(change):
    if change.after is None:
        raise errors.Refused(f"{change.before.id} stays, among {len(change.canvas.nodes)} nodes")


class BadEvents:
    def concerns(self, state, change):
        return change.payload.get("label") in ("misfit", "unstorable")

    def amend(self, state, changes, *, is_reversal):
        if changes[0].payload["label"] == "misfit":
            return [*changes, Change("NodeRemoved", {"id": "never there"})]
        return [Change("Counted", {"count": object()}), *changes]


probe.event_rule(BadEvents())


@probe.on_commit(node_type="probe")
async def listen(committed: Committed, heard: Heard, workspaces: Workspaces):
    if any(it.after and it.after.label == "deafen" for it in committed.changes):
        raise KeyError("deaf")
    async with workspaces.read(committed.workspace) as state:
        assert state.version >= committed.events[-1].version
    for it in committed.changes:
        labels = [node and node.label for node in (it.before, it.after)]
        heard.append([it.workspace, it.identity.id, *labels, it.reversal, it.source])


@probe.query(access=READ)
async def hearings(heard: Heard, workspace: str) -> Any:
    return [each[1:] for each in heard if each[0] == workspace]


@probe.mutation(access=WRITE)
async def count(context: Context, workspaces: Workspaces, workspace: str, how: str = "") -> Any:
    async def body(transaction: Transaction):
        count = transaction.node("n").data.get("count", 0) + 1
        transaction.node("n").data["scribble"] = True
        await asyncio.sleep(0)
        transaction.emit("Unknown" if how == "undeclared" else "Counted", {"count": count})
        transaction.run(UpdateNode(id="n", data={"count": count}))
        match how:
            case "raise":
                raise errors.RateLimited("not now")
            case "nested":
                await context.call("canvas.add_node", {"workspace": workspace, "id": "x"})
            case "undo":
                transaction.run(Undo())
            case "misshapen":
                transaction.emit("Counted", {"count": "many"})
            case "type":
                transaction.run(AddNode(id="new", node_type="probe", label="made"))
                transaction.run(*(SpliceText(id=id, text=it) for id in ("n", "new") for it in "ab"))
        return count

    if how == "in a read":
        async with workspaces.read(workspace):
            await workspaces.transact(context, workspace, body)
    times = 2 if how == "twice" else 1
    return [(await workspaces.transact(context, workspace, body)).value for _ in range(times)]


@probe.mutation(access=WRITE)
async def forward(context: Context, workspace: str, operation: str, input: dict[str, Any]) -> Any:
    return await context.call(operation, {"workspace": workspace, **input})


@probe.query(access=READ)
async def tell_key(settings: ProbeSettings, workspace: str) -> str:
    return f"it is {settings.probe_key.get_secret_value()}"


class Tasks(LeasedQueue):
    """Each adds a node, and then hangs if `PROBE_HANGS` is set."""

    def __init__(self, tables: SideTables, workspaces: Workspaces):
        super().__init__("a task", at_once=2)
        self.tables, self.workspaces = tables, workspaces

    async def claim(self, running, room):
        def lease(connection):
            rows = lease_due_rows(connection, tasks.c.due_at, seconds=2, limit=room)
            return Claimed({row.id: row for row in rows}, next_due(connection, tasks.c.due_at))

        return await self.tables.run(lease)

    async def run(self, job):
        def add(transaction):
            transaction.run(AddNode(id=f"task-{job.id}"))

        await self.workspaces.transact("probe", job.workspace, add, key=f"task-{job.id}")
        if os.environ.get("PROBE_HANGS"):
            await asyncio.Event().wait()
        await self.tables.run(lambda it: it.execute(delete(tasks).where(tasks.c.id == job.id)))


probe.queue(Tasks)


@probe.mutation(access=WRITE)
async def add_task(
    queue: Tasks, workspace: str, due_at: float | None = None, blob: str | None = None
) -> None:
    row = (await queue.workspaces.key_of(workspace))._asdict() | {"due_at": due_at, "blob": blob}
    await queue.tables.run(lambda connection: connection.execute(tasks.insert(), row))
    queue.wake()


@probe.query(access=READ)
async def task_ids(tables: SideTables, workspace: str) -> list[int]:
    return await tables.run(lambda it: [*it.scalars(select(tasks.c.id).order_by(tasks.c.id))])


@probe.on_erase
def note_erasure(key: WorkspaceKey, settings: HubSettings):
    Path(settings.data, f"erased-{key.workspace}").touch()


def install(folder):
    """Variables under which a hub finds it, as it would an installed package's extension."""
    (info := folder / "probe-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: probe\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[canvas_hub.extensions]\nprobe = {__name__}:probe\n")
    return {"PYTHONPATH": str(folder)}
