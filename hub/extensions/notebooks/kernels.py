"""Starts and ends kernels. A row says where one runs, and its notebook's node has its status."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from hub.api import (
    Address,
    BackgroundTasks,
    Cluster,
    Context,
    LoadedWorkspace,
    SideTables,
    Transaction,
    WorkspaceKey,
    Workspaces,
)
from hub.api.jobs import Requester
from hub.api.tokens import CallerToken, TokenSigner
from hub.extensions.notebooks import kernel_rows, queue
from hub.extensions.notebooks.agent_process import AgentProcess
from hub.extensions.notebooks.cells import HUB_ACTOR, kernelspec_of, node_of, path_of
from hub.extensions.notebooks.folder import NotebookFolder, file_errors
from hub.extensions.notebooks.kernel_limits import refusal_to_start
from hub.extensions.notebooks.kernel_rows import KernelRow
from hub.extensions.notebooks.requirements import require_jupyter
from hub.extensions.notebooks.settings import NotebookSettings
from hub_protocol import HubError, Identity, Node, errors, new_id
from hub_protocol.identity import claim_for
from hub_protocol.kernels import NOTEBOOK_TYPE, KernelStatus, Ticket, agent_name, live_kernel

_T = TypeVar("_T")

TOKEN_SECONDS = 900

_MAX_HEARTBEAT_SECONDS = 60.0
_STOP_AGAIN_SECONDS = 1.0
_CLAIM_PAUSES = [0.01] * 10 + [0.1] * 150


class Kernels:
    """Where a notebook is None, the kernel is the one that a workspace's scripts share."""

    def __init__(
        self,
        settings: NotebookSettings,
        workspaces: Workspaces,
        tables: SideTables,
        cluster: Cluster,
        address: Address,
        signer: TokenSigner,
        folder: NotebookFolder,
    ) -> None:
        self.on_claim: Callable[[], None] = lambda: None
        self._settings = settings
        self._workspaces = workspaces
        self._tables = tables
        self._cluster = cluster
        self._address = address
        self._signer = signer
        self._folder = folder
        self._processes: dict[str, AgentProcess] = {}
        self._tasks = BackgroundTasks("work on a kernel")
        self._is_closing = False

    async def ensure(self, context: Context, loaded: LoadedWorkspace, notebook: str | None) -> str:
        """Start the notebook's kernel if it has none, and give its id. It may still be starting."""
        for pause in _CLAIM_PAUSES:
            shown = live_kernel(node := await _node(loaded, notebook))
            if shown in self._processes:
                return str(shown)
            if (row := await self.find(loaded.key, notebook)) is None:
                launching = self.start_task(self._launch(context, loaded, node))
                if ticket := await asyncio.shield(launching):
                    return ticket.kernel
                await asyncio.sleep(pause)
            elif row.id not in self._processes and row in (await self.lost_and_alive())[0]:
                await self.end_lost(row)
            elif notebook is None or row.id == shown:
                return row.id
            else:  # That kernel is just being started or ended.
                await asyncio.sleep(pause)
                await loaded.refresh()
        raise errors.KernelUnavailable("The notebook's last kernel has not ended yet. Try again.")

    async def attach(self, context: Context, loaded: LoadedWorkspace, notebook: str) -> Ticket:
        """For an agent that `hub kernel` runs. It replaces any kernel that the notebook has."""
        node = await _node(loaded, notebook)
        row = self._new_row(context, loaded, node, None)
        await self._tables.run(kernel_rows.check_room, row)
        if (old := await self.find(loaded.key, notebook)) is not None:
            await self.end(loaded.key, notebook, old.id, "stopped", "Another kernel replaced it.")
        ticket = await asyncio.shield(self.start_task(self._claim(context, loaded, node, row)))
        if ticket is None:
            raise errors.KernelUnavailable(
                "Another kernel has just been started for the notebook. Try again to replace it."
            )
        return ticket

    async def find(self, workspace_key: WorkspaceKey, notebook: str | None) -> KernelRow | None:
        return await self._tables.run(kernel_rows.find, workspace_key, notebook or "")

    async def renew(self, kernel: str) -> bool:
        """False if the kernel has been ended."""
        expires_at = time.time() + self._settings.kernel_lease
        return await self._tables.run(kernel_rows.renew, kernel, expires_at)

    async def release(self, kernel: str) -> None:
        await self._tables.run(kernel_rows.release, kernel)

    def token_for(self, context: Context, row: KernelRow) -> str:
        """The token of an agent that `hub kernel` runs ends with its user's."""
        name = agent_name(row.id)
        rights = {f"workspace:{row.workspace}": claim_for(["read", "write"])}
        identity = Identity(id=name, scopes=[f"spoke:{name}"], resources=rights)
        user = context if row.server is None else None
        return self._signer.sign(identity, expires_in=TOKEN_SECONDS, ends_with=user)

    async def end(
        self,
        workspace_key: WorkspaceKey,
        notebook: str | None,
        kernel: str,
        status: KernelStatus,
        message: str,
    ) -> None:
        """Abort the kernel's queue and set its status. Its agent sees that, and exits."""

        def set_status(transaction: Transaction) -> None:
            node = transaction.canvas.nodes.get(notebook or "")
            if node is not None and live_kernel(node) == kernel:
                queue.set_kernel_status(transaction, node, kernel, status, {"message": message})

        with suppress(errors.WorkspaceNotFound, errors.WorkspaceDamaged):
            await self._workspaces.transact(HUB_ACTOR, workspace_key, set_status)
        await self.release(kernel)
        if (process := self._processes.get(kernel)) is not None:
            process.stop()

    async def end_lost(self, row: KernelRow) -> None:
        if row.server is None:
            message = "The kernel's runtime agent has stopped responding."
        else:
            message = "The server that ran the kernel has stopped."
        await self.end(row.workspace_key, row.notebook or None, row.id, "dead", message)

    async def lost_and_alive(self) -> tuple[list[KernelRow], list[KernelRow]]:
        """A row of this server that has no process is lost too: its end could not be written."""
        server, known = self._cluster.server, {*self._processes}
        live_servers = self._cluster.live_servers()
        lost, alive = await self._tables.run(kernel_rows.lost_and_alive, server, live_servers)
        known |= self._processes.keys()
        ended = [row for row in alive if row.server == server and row.id not in known]
        return lost + ended, [row for row in alive if row not in ended]

    def start_task(self, work: Coroutine[Any, Any, _T]) -> asyncio.Task[_T]:
        """For work that must finish even if the call that started it is cancelled."""
        return self._tasks.start(work, is_awaited=True)

    async def aclose(self) -> None:
        self._is_closing = True
        while self._tasks:
            for process in self._processes.values():
                process.stop()
            await self._tasks.wait(_STOP_AGAIN_SECONDS)

    async def _launch(
        self, context: Context, loaded: LoadedWorkspace, notebook: Node | None
    ) -> Ticket | None:
        """None if another kernel was first, or if one that is ending is about to make room."""
        require_jupyter("Running a cell")
        if (url := self._settings.kernel_url or self._address.url) is None:
            raise errors.KernelUnavailable(
                "This hub is mounted in another app, so its kernels do not know where to reach it. "
                "Set HUB_KERNEL_URL to its URL."
            )
        if not self._settings.max_kernels:
            raise errors.KernelUnavailable(
                "This hub does not start kernels. Run one yourself with `hub kernel`."
            )
        if self._is_closing:
            raise errors.KernelUnavailable("The hub is shutting down.")
        row = self._new_row(context, loaded, notebook, self._cluster.server)
        if not self._has_room(row.workspace, context.identity):
            return None
        process = self._processes[row.id] = AgentProcess(Requester(row.workspace, row.actor))
        ticket = None
        try:
            ticket = await self._claim(context, loaded, notebook, row)
        finally:
            if ticket is None:
                del self._processes[row.id]
        if ticket is not None:
            path = path_of(notebook) if notebook else None
            self._tasks.start(self._run_agent(process, url, loaded.key, ticket, path))
        return ticket

    def _has_room(self, workspace: str, identity: Identity) -> bool:
        """Raises if there will be none even after those that are ending have gone."""
        processes = self._processes.values()
        staying = [each.requester for each in processes if not each.is_stopping]
        if refusal := refusal_to_start(self._settings, staying, workspace, identity):
            raise refusal
        running = [each.requester for each in processes]
        return refusal_to_start(self._settings, running, workspace, identity) is None

    def _new_row(
        self, context: Context, loaded: LoadedWorkspace, notebook: Node | None, server: str | None
    ) -> KernelRow:
        """Without a `server`, it is for `hub kernel`."""
        caller = CallerToken(context)
        return KernelRow(
            id=new_id(),
            workspace=loaded.key.workspace,
            created_at=loaded.key.created_at,
            notebook=notebook.id if notebook else "",
            server=server,
            expires_at=time.time() + self._settings.kernel_lease,
            actor=context.identity.id,
            token=caller.reference() if server is None else caller.person_reference(),
        )

    async def _claim(
        self, context: Context, loaded: LoadedWorkspace, notebook: Node | None, row: KernelRow
    ) -> Ticket | None:
        """None if another kernel was first."""
        id, lease = row.id, self._settings.kernel_lease
        try:
            holder = await self._tables.run(kernel_rows.claim, row)
        finally:
            self.on_claim()
        if holder is None or holder.id != id:
            return None
        (name, language), by_hand = kernelspec_of(notebook), row.server is None

        def set_status(transaction: Transaction) -> None:
            node = node_of(transaction.canvas, row.notebook, NOTEBOOK_TYPE)
            fields = {"name": name, "by_hand": by_hand, "restarts": None}
            queue.set_kernel_status(transaction, node, id, "starting", fields)

        if notebook is not None:
            await self._workspaces.transact(HUB_ACTOR, loaded, set_status)
        return Ticket(
            workspace=row.workspace,
            notebook=row.notebook or None,
            kernel=id,
            token=self.token_for(context, row),
            name=name,
            language=language,
            heartbeat=min(lease / 4, _MAX_HEARTBEAT_SECONDS) if by_hand else _MAX_HEARTBEAT_SECONDS,
            idle_timeout=None if by_hand else self._settings.kernel_idle_timeout or None,
        )

    async def _run_agent(
        self,
        process: AgentProcess,
        url: str,
        workspace_key: WorkspaceKey,
        ticket: Ticket,
        path: str | None,
    ) -> None:
        status: KernelStatus = "dead"
        message = "The hub could not start the kernel. See the hub's log."
        try:
            with file_errors(path or workspace_key.workspace):
                folder = await asyncio.to_thread(self._folder.kernel_folder, workspace_key, path)
            message = await process.run(url, ticket, folder, self._settings.kernel_variables)
            if self._is_closing:
                status, message = "stopped", "The hub was shut down."
        except HubError as error:
            message = error.message
        finally:
            try:
                await self.end(workspace_key, ticket.notebook, ticket.kernel, status, message)
            finally:
                del self._processes[ticket.kernel]


async def _node(loaded: LoadedWorkspace, notebook: str | None) -> Node | None:
    if notebook is None:
        return None
    async with loaded.durable() as state:
        return node_of(state, notebook, NOTEBOOK_TYPE)
