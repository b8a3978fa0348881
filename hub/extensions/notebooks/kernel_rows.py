"""The kernels that are running. A row is the one claim to a notebook's."""

import time
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, delete, select, update

from hub.extensions.notebooks.side_tables import kernels
from hub.storage.dialects import insert
from hub.storage.workspace_key import WorkspaceKey, in_workspace


class KernelRow(NamedTuple):
    """`notebook` is empty for a workspace's scripts.

    `node` has started its agent. With none, someone did by hand, and it lasts until `expires_at`.
    """

    id: str
    workspace: str
    created_at: float
    notebook: str
    node: str | None
    expires_at: float

    @property
    def place(self) -> WorkspaceKey:
        return WorkspaceKey(self.workspace, self.created_at)


def claim(connection: Connection, row: KernelRow) -> KernelRow | None:
    """Returns whichever has the notebook now."""
    connection.execute(insert(connection, kernels).on_conflict_do_nothing(), row._asdict())
    return find(connection, row.place, row.notebook)


def find(connection: Connection, place: WorkspaceKey, notebook: str) -> KernelRow | None:
    query = select(kernels).where(in_workspace(kernels, place), kernels.c.notebook == notebook)
    return next((KernelRow(*row) for row in connection.execute(query)), None)


def renew(connection: Connection, id: str, expires_at: float) -> bool:
    renewing = update(kernels).where(kernels.c.id == id).values(expires_at=expires_at)
    return connection.execute(renewing).rowcount > 0


def put_off_until(connection: Connection, earliest: float) -> None:
    late = kernels.c.expires_at < earliest
    connection.execute(update(kernels).where(late).values(expires_at=earliest))


def release(connection: Connection, id: str) -> None:
    connection.execute(delete(kernels).where(kernels.c.id == id))


def survey(
    connection: Connection, node: str, present: Select[Any] | None
) -> tuple[list[KernelRow], list[KernelRow]]:
    """Those whose node has gone or whose time is up, and the rest."""
    nodes = {node, *(() if present is None else connection.scalars(present))}
    rows, now = [KernelRow(*row) for row in connection.execute(select(kernels))], time.time()
    lost = {it for it in rows if (it.expires_at < now if it.node is None else it.node not in nodes)}
    return [*lost], [each for each in rows if each not in lost]
