"""How a row of a side table names its workspace."""

from typing import Any, NamedTuple

from sqlalchemy import Column, ColumnElement, Double, Table

from hub.storage.dialects import AnyText

CREATED_AT_COLUMN = "born"


class WorkspaceKey(NamedTuple):
    """A slug can be used again after a deletion. The time of creation tells the two apart."""

    workspace: str
    created_at: float


def workspace_columns(*, primary_key: bool = True) -> list[Column[Any]]:
    """The two columns of a `WorkspaceKey`. The hub erases such rows along with their workspace."""
    options: dict[str, Any] = {"primary_key": primary_key, "nullable": False}
    return [
        Column("workspace", AnyText, **options),
        Column(CREATED_AT_COLUMN, Double, key="created_at", **options),
    ]


def in_workspace(table: Table, key: WorkspaceKey) -> ColumnElement[bool]:
    return (table.c.workspace == key.workspace) & (table.c.created_at == key.created_at)
