"""The kernels that are running. A notebook has at most one row, and so one kernel."""

import time
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, and_, delete, select, update

from hub.api import WorkspaceKey
from hub.api.jobs import Requester
from hub.api.sql import in_workspace, insert, lock_until_commit
from hub.extensions.notebooks.kernel_limits import check_room_to_attach
from hub.extensions.notebooks.side_tables import kernels


class KernelRow(NamedTuple):
    """`notebook` is empty for the kernel of a workspace's scripts.

    `server` has started its agent. If that is None, someone ran `hub kernel`, and the row lasts
    until `expires_at`, or until their `token` (a reference to it) is revoked. `actor` started it.
    """

    id: str
    workspace: str
    created_at: float
    notebook: str
    server: str | None
    expires_at: float
    actor: str | None = None
    token: str | None = None

    @property
    def workspace_key(self) -> WorkspaceKey:
        return WorkspaceKey(self.workspace, self.created_at)


def claim(connection: Connection, row: KernelRow) -> KernelRow | None:
    """Gives the row that the notebook has now, which may be another kernel's."""
    if row.server is None:
        lock_until_commit(connection, "attach a kernel")
        check_room(connection, row)
    connection.execute(insert(connection, kernels).on_conflict_do_nothing(), row._asdict())
    return find(connection, row.workspace_key, row.notebook)


def check_room(connection: Connection, row: KernelRow) -> None:
    """For a kernel that has no server. The one that it would replace does not count."""
    is_replaced = and_(in_workspace(kernels, row.workspace_key), kernels.c.notebook == row.notebook)
    owners = select(kernels.c.workspace, kernels.c.actor)
    others = connection.execute(owners.where(kernels.c.server.is_(None), ~is_replaced))
    check_room_to_attach([Requester(*each) for each in others], Requester(row.workspace, row.actor))


def listed(connection: Connection) -> list[KernelRow]:
    return [KernelRow(*row) for row in connection.execute(select(kernels))]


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
    rows, now = listed(connection), time.time()
    servers = {this_server, *(() if live_servers is None else connection.scalars(live_servers))}

    def is_lost(row: KernelRow) -> bool:
        return row.expires_at < now if row.server is None else row.server not in servers

    return [row for row in rows if is_lost(row)], [row for row in rows if not is_lost(row)]
