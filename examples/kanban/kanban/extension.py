"""Everything that the extension adds to the hub."""

import time
from pathlib import Path

from pydantic import BaseModel, PositiveFloat, PositiveInt

from hub.api import (
    READ,
    WRITE,
    Committed,
    Context,
    Extension,
    ExtensionSettings,
    Limit,
    Refused,
    SideTables,
    Slug,
    Transaction,
    Workspaces,
)
from hub_protocol import AddNode, new_id
from kanban import moves, tickets
from kanban.tickets import TICKET, Column, Ticket

kanban = Extension("kanban")

kanban.node_type(TICKET, data=Ticket)
kanban.rule(node_type=TICKET)(tickets.its_author_is_whoever_adds_it)
kanban.rule(node_type=TICKET)(tickets.only_its_author_removes_it)
kanban.rule(node_type=TICKET)(tickets.only_its_author_changes_a_locked_one)
kanban.rule()(tickets.a_commenter_only_comments)
kanban.edge_rule()(tickets.a_commenter_only_comments)

kanban.side_tables(moves.metadata, migrations=[moves.create_moves])
kanban.browser_module(Path(__file__).parent / "browser/index.js")


@kanban.settings
class KanbanSettings(ExtensionSettings):
    kanban_max_tickets: PositiveInt = 500
    kanban_keep_moves: PositiveFloat = 90 * 86_400


class Created(BaseModel):
    id: str


@kanban.mutation(access=WRITE, tool=True)
async def create(
    context: Context,
    workspaces: Workspaces,
    settings: KanbanSettings,
    workspace: Slug,
    title: str,
    column: Column = "todo",
) -> Created:
    """Add a ticket, unless its column is full."""

    def add(transaction: Transaction) -> None:
        there = transaction.canvas.nodes_of_type(TICKET)
        if sum(it.data.get("column") == column for it in there) >= settings.kanban_max_tickets:
            raise Refused(f"The column {column} is full.")
        data = {"title": title, "author": context.identity.id, "column": column}
        transaction.run(AddNode(id=new_id(), node_type=TICKET, width=240, data=data))

    # A repeat with the same idempotency key does not run `add`, but gets the same events.
    done = await workspaces.transact(context, workspace, add)
    return Created(id=done.events[0].payload["id"])


class Move(BaseModel):
    ticket: str
    column: Column
    actor: str
    at: float


class Moves(BaseModel):
    moves: list[Move]


@kanban.query(name="moves", access=READ)
async def list_moves(
    workspaces: Workspaces, tables: SideTables, workspace: Slug, limit: Limit = 100
) -> Moves:
    """List when tickets entered their columns, the newest first."""
    rows = await tables.run(moves.newest, await workspaces.key_of(workspace), limit)
    return Moves.model_validate({"moves": rows})


@kanban.on_commit(node_type=TICKET)
async def record_moves(committed: Committed, tables: SideTables) -> None:
    last, rows = committed.events[-1], []
    for change in committed.changes:
        old, new = (it and it.data.get("column", "todo") for it in (change.before, change.after))
        if change.after is not None and new != old:
            when = {"version": last.version, "at": last.ts, "actor": last.actor}
            rows.append({"ticket": change.after.id, "column": new, **when})
    if rows:
        await tables.run(moves.add, committed.workspace, rows)


@kanban.job(every=3600)
async def forget_old_moves(tables: SideTables, settings: KanbanSettings) -> None:
    await tables.run(moves.delete_before, time.time() - settings.kanban_keep_moves)
