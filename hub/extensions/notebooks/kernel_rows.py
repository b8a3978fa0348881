"""The kernels that are running. A notebook has at most one row, and so one kernel."""

import time
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, delete, select, update

from hub.api import WorkspaceKey
from hub.api.sql import in_workspace, insert
from hub.extensions.notebooks.side_tables import kernels


class KernelRow(NamedTuple):
    """`notebook` is empty for the kernel of a workspace's scripts.

    `server` has started its agent. If that is None, someone ran `hub kernel`, and the row lasts
    until `expires_at`.
    """

    id: str
    workspace: str
    created_at: float
    notebook: str
    server: str | None
    expires_at: float

    @property
    def workspace_key(self) -> WorkspaceKey:
        return WorkspaceKey(self.workspace, self.created_at)


def claim(connection: Connection, row: KernelRow) -> KernelRow | None:
    """Gives the row that the notebook has now, which may be another kernel's."""
    connection.execute(insert(connection, kernels).on_conflict_do_nothing(), row._asdict())
    return find(connection, row.workspace_key, row.notebook)


def find(connection: Connection, workspace_key: WorkspaceKey, notebook: str) -> KernelRow | None:
    is_it = in_workspace(kernels, workspace_key), kernels.c.notebook == notebook
    return next(
        (KernelRow(*row) for row in connection.execute(select(kernels).where(*is_it))), None
    )


def renew(connection: Connection, id: str, expires_at: float) -> bool:
    renewing = update(kernels).where(kernels.c.id == id).values(expires_at=expires_at)
    return connection.execute(renewing).rowcount > 0


def extend_leases(connection: Connection, until: float) -> None:
    expires_sooner = kernels.c.expires_at < until
    connection.execute(update(kernels).where(expires_sooner).values(expires_at=until))


def release(connection: Connection, id: str) -> None:
    connection.execute(delete(kernels).where(kernels.c.id == id))


def lost_and_alive(
    connection: Connection, this_server: str, live_servers: Select[Any] | None
) -> tuple[list[KernelRow], list[KernelRow]]:
    """A kernel is lost if its server has stopped, or if it has none and its lease has expired."""
    # The rows first: a server that joins between the two reads has then no row among them.
    rows, now = [KernelRow(*row) for row in connection.execute(select(kernels))], time.time()
    servers = {this_server, *(() if live_servers is None else connection.scalars(live_servers))}

    def is_lost(row: KernelRow) -> bool:
        return row.expires_at < now if row.server is None else row.server not in servers

    return [row for row in rows if is_lost(row)], [row for row in rows if not is_lost(row)]
