"""Leases on the rows of a side table, for a `LeasedQueue`."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Row, func, select, update


def lease_due_rows(
    connection: Connection,
    due_at: Column[float],
    *where: ColumnElement[bool],
    seconds: float,
    limit: int,
    values: Mapping[str, Any] | None = None,
) -> list[Row[Any]]:
    """Take the rows whose `due_at` has passed, by moving it `seconds` ahead. It gives the new rows.

    Of servers that try at once, one gets each row. `values` are other columns to set.
    """
    table, now = due_at.table, time.time()
    keys, is_free = table.primary_key.columns, (due_at <= now, *where)
    candidates = select(*keys).where(*is_free).order_by(due_at, *keys).limit(limit)
    taking = update(table).values({due_at.key: now + seconds, **(values or {})}).returning(table)
    leased: list[Row[Any]] = []
    for row in connection.execute(candidates).all():
        is_it = (column == value for column, value in zip(keys, row, strict=True))
        leased += connection.execute(taking.where(*is_it, *is_free)).all()
    return leased


class WorkspaceTurns:
    """Leases a table's due rows so that workspaces take turns. Keep one for each queue."""

    def __init__(self) -> None:
        self._last = ""

    def lease(
        self,
        connection: Connection,
        due_at: Column[float],
        is_eligible: Callable[[list[Row[Any]]], ColumnElement[bool]],
        *,
        seconds: float,
        limit: int,
        values: Mapping[str, Any] | None = None,
    ) -> list[Row[Any]]:
        """As `lease_due_rows`. `is_eligible` gives a condition, from the rows leased so far."""
        workspace, leased = due_at.table.c.workspace, list[Row[Any]]()
        for _ in range(limit):
            eligible = is_eligible(leased)
            first = select(func.min(workspace)).where(due_at <= time.time(), eligible)
            slug = connection.scalar(first.where(workspace > self._last))
            if (slug := slug or connection.scalar(first)) is None:
                break
            self._last = slug
            leased += lease_due_rows(
                connection,
                due_at,
                eligible,
                workspace == slug,
                seconds=seconds,
                limit=1,
                values=values,
            )
        return leased


def next_due(
    connection: Connection, due_at: Column[float], *where: ColumnElement[bool]
) -> float | None:
    return connection.scalar(select(func.min(due_at)).where(*where))
