"""Ends what a revoked token has left behind: its cells, and its kernels."""

from contextlib import suppress
from functools import partial

from hub.api import Cluster, SideTables, Transaction, Workspaces
from hub.api.tokens import TokenChecker
from hub.extensions.notebooks import kernel_rows, queue
from hub.extensions.notebooks.cells import HUB_ACTOR
from hub.extensions.notebooks.kernel_rows import KernelRow
from hub.extensions.notebooks.kernels import Kernels
from hub_protocol import HubError, errors


async def end_revoked_work(
    tokens: TokenChecker,
    kernels: Kernels,
    workspaces: Workspaces,
    tables: SideTables,
    cluster: Cluster,
) -> None:
    """Only a notebook with a kernel has a queue. Its agent interrupts a cell that has left it."""

    def abort_cells(row: KernelRow, transaction: Transaction) -> None:
        if row.notebook in transaction.canvas.nodes:
            queue.abort_revoked(transaction, row.notebook, tokens)

    async def clear(row: KernelRow) -> None:
        if row.token is not None and tokens.is_revoked(row.token, ("execute", row.workspace)):
            message = "The access of whoever started the kernel was revoked."
            await kernels.end(row.workspace_key, row.notebook, row.id, "stopped", message)
            return
        with suppress(errors.WorkspaceNotFound, errors.WorkspaceDamaged):
            await workspaces.transact(HUB_ACTOR, row.workspace_key, partial(abort_cells, row))

    async def clear_all() -> None:
        failure = None
        for row in await tables.run(kernel_rows.listed):
            try:
                if row.notebook and row.server in (None, cluster.server):
                    await clear(row)
            except HubError as error:  # One workspace's trouble must not spare the others.
                failure = error
        if failure is not None:
            raise failure

    await tokens.watch(clear_all)
