"""Starts kernels and sees them out. A row says who has one, and its notebook how it stands."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from hub.access import claims
from hub.access.tokens import Tokens
from hub.bus.ports import TICK_SECONDS, Peers
from hub.extensions.notebooks import kernel_rows, queue
from hub.extensions.notebooks.cells import node_of, path_of
from hub.extensions.notebooks.checkpoints import Checkpoints
from hub.extensions.notebooks.folder import explained
from hub.extensions.notebooks.kernel_rows import KernelRow
from hub.extensions.notebooks.processes import AgentProcess
from hub.extras import require_extra
from hub.jobs.environment import environment
from hub.storage import server_rows
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import LoadedWorkspace
from hub_protocol import Change, HubError, Identity, Node, Workspace, errors, new_id
from hub_protocol.kernels import (
    DEFAULT_KERNEL,
    NOTEBOOK_TYPE,
    KernelStatus,
    Ticket,
    agent_name,
    live_kernel,
)
from hub_protocol.values import map_in

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

TOKEN_SECONDS = 900

_LONGEST_HEARTBEAT = 60.0
_CLAIM_PAUSES = [0.01] * 10 + [0.1] * 150


@dataclass
class Terms:
    """`url` is where an agent reaches this node. Times are in seconds."""

    url: Callable[[], str | None]
    max_kernels: int
    idle_timeout: float
    lease: float
    variables: Sequence[str]


class Kernels:
    def __init__(
        self, checkpoints: Checkpoints, tokens: Tokens, peers: Peers, terms: Terms
    ) -> None:
        self.checkpoints, self.directory = checkpoints, checkpoints.directory
        self.tables, self.terms = checkpoints.blobs.tables, terms
        self._tokens, self._peers = tokens, peers
        self._processes: dict[str, AgentProcess] = {}
        self._tasks: set[asyncio.Task[Any]] = set()
        self._may_have_rows = asyncio.Event()
        self._is_closing = False

    async def ensure(self, loaded: LoadedWorkspace, notebook: str | None) -> str:
        """The id of the notebook's kernel, or of that for scripts. It may still be starting."""
        for pause in _CLAIM_PAUSES:
            shown = live_kernel(node := await _node(loaded, notebook))
            if shown in self._processes:
                return str(shown)
            row = await self.tables.run(kernel_rows.find, loaded.key, notebook or "")
            if row is None:
                if ticket := await asyncio.shield(self.errand(self._launch(loaded, node))):
                    return ticket.kernel
            elif row.id not in self._processes and row in (await self._survey())[0]:
                await self._give_up(row)
            elif notebook is None or row.id == shown:
                return row.id
            else:  # It is on its way in, or on its way out.
                await asyncio.sleep(pause)
                await loaded.refresh()
        raise errors.KernelUnavailable("its last kernel has not ended yet; try again")

    async def attach(self, loaded: LoadedWorkspace, notebook: str) -> Ticket:
        """For an agent that someone starts by hand. It takes the place of the one there is."""
        node = await _node(loaded, notebook)
        if (row := await self.tables.run(kernel_rows.find, loaded.key, notebook)) is not None:
            await self.end(loaded.key, notebook, row.id, "stopped", "another took its place")
        ticket = await asyncio.shield(self.errand(self._claim(loaded, node, new_id(), None)))
        if ticket is None:
            raise errors.KernelUnavailable("another kernel has just been started for the notebook")
        return ticket

    def token_for(self, workspace: str, kernel: str) -> str:
        """It is short-lived, and on no list."""
        name, rights = agent_name(kernel), {f"workspace:{workspace}": ["read", "write"]}
        identity = Identity(id=name, scopes=[f"spoke:{name}"], resources=rights)
        return claims.sign(self._tokens.secrets[1], claims.new_grant(identity, TOKEN_SECONDS))

    async def end(
        self,
        place: WorkspaceKey,
        notebook: str | None,
        kernel: str,
        status: KernelStatus,
        message: str,
    ) -> None:
        """Its queue is aborted. Its agent sees that, and goes."""

        def ending(state: Workspace) -> list[Change]:
            if (node := state.nodes.get(notebook or "")) is None or live_kernel(node) != kernel:
                return []
            fields = {"message": message}
            return queue.kernel_changing(state, node, kernel, status, fields, keeps_queue=False)

        with suppress(errors.WorkspaceNotFound, errors.WorkspaceDamaged):
            async with self.directory.use(place.workspace) as loaded:
                if loaded.key == place:
                    await queue.log(loaded, ending)
        await self.tables.run(kernel_rows.release, kernel)
        if (process := self._processes.get(kernel)) is not None:
            process.stop()

    def errand(self, work: Coroutine[Any, Any, _T]) -> asyncio.Task[_T]:
        """Work that must not be cut off with the call that began it."""
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._errand_done)
        return task

    async def keep_house(self, *, was_down: bool) -> None:
        if was_down:  # An agent could not renew while there was no hub.
            with suppress(errors.StorageUnavailable):
                await self.tables.run(kernel_rows.put_off_until, time.time() + self.terms.lease)
        while True:
            self._may_have_rows.clear()
            with suppress(errors.StorageUnavailable):
                lost, others = await self._survey()
                for row in lost:
                    await self._give_up(row)
                if self._peers.is_alone and not others:
                    await self._may_have_rows.wait()
            await asyncio.sleep(TICK_SECONDS)

    async def close(self) -> None:
        self._is_closing = True
        while self._tasks:
            for process in self._processes.values():
                process.stop()
            await asyncio.wait(self._tasks, timeout=TICK_SECONDS)

    async def _survey(self) -> tuple[list[KernelRow], list[KernelRow]]:
        """One of ours without a process is lost too: its end could not be written."""
        node, known = self._peers.node, {*self._processes}
        present = None if self._peers.is_alone else server_rows.PRESENT
        lost, others = await self.tables.run(kernel_rows.survey, node, present)
        known |= self._processes.keys()
        return [*lost, *(it for it in others if it.node == node and it.id not in known)], others

    async def _give_up(self, row: KernelRow) -> None:
        cause = "its agent fell silent" if row.node is None else "the hub that ran it stopped"
        await self.end(row.place, row.notebook or None, row.id, "dead", cause)

    async def _launch(self, loaded: LoadedWorkspace, notebook: Node | None) -> Ticket | None:
        require_extra("notebooks", "running a cell")
        if (url := self.terms.url()) is None:
            raise errors.KernelUnavailable("a mounted hub must be told its URL in HUB_KERNEL_URL")
        if not self.terms.max_kernels:
            raise errors.KernelUnavailable("this hub starts no kernels: run one with `hub kernel`")
        if len(self._processes) >= (most := self.terms.max_kernels) or self._is_closing:
            raise errors.KernelUnavailable(
                f"this hub runs {most} kernels already: shut one down, or raise HUB_MAX_KERNELS"
            )
        process = self._processes[id := new_id()] = AgentProcess()
        ticket = None
        try:
            ticket = await self._claim(loaded, notebook, id, self._peers.node)
        finally:
            if ticket is None:
                del self._processes[id]
        if ticket is not None:
            path = path_of(notebook) if notebook else None
            self.errand(self._supervise(process, url, loaded.key, ticket, path))
        return ticket

    async def _claim(
        self, loaded: LoadedWorkspace, notebook: Node | None, id: str, node: str | None
    ) -> Ticket | None:
        lease, host = self.terms.lease, notebook.id if notebook else None
        row = KernelRow(id, *loaded.key, host or "", node, time.time() + lease)
        try:
            holder = await self.tables.run(kernel_rows.claim, row)
        finally:
            self._may_have_rows.set()
        if holder is None or holder.id != id:
            return None
        name, language = kernelspec_of(notebook)

        def starting(state: Workspace) -> list[Change]:
            fields = {"name": name, "by_hand": node is None, "restarts": None}
            found = node_of(state, host or "", NOTEBOOK_TYPE)
            return queue.kernel_changing(state, found, id, "starting", fields, keeps_queue=False)

        if host is not None:
            await queue.log(loaded, starting)
        return Ticket(
            workspace=loaded.slug,
            notebook=host,
            kernel=id,
            token=self.token_for(loaded.slug, id),
            name=name,
            language=language,
            heartbeat=min(lease / 4, _LONGEST_HEARTBEAT) if node is None else _LONGEST_HEARTBEAT,
            idle_timeout=None if node is None else self.terms.idle_timeout or None,
        )

    async def _supervise(
        self, process: AgentProcess, url: str, place: WorkspaceKey, ticket: Ticket, path: str | None
    ) -> None:
        status: KernelStatus = "dead"
        message = "the hub failed to start it; see its log"
        try:
            with explained(path or place.workspace):
                folder = await asyncio.to_thread(self.checkpoints.folder.working, place, path)
                code = await process.run(url, ticket, folder, environment(self.terms.variables))
            message = f"its agent {f'was killed by signal {-code}' if code < 0 else 'has exited'}"
            message = process.last_words or message
            if self._is_closing:
                status, message = "stopped", "the hub was shut down"
        except HubError as error:
            message = error.message
        finally:
            try:
                await self.end(place, ticket.notebook, ticket.kernel, status, message)
            finally:
                del self._processes[ticket.kernel]

    def _errand_done(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        error = None if task.cancelled() else task.exception()
        if error is not None and not isinstance(error, HubError):
            logger.error("a kernel could not be looked after", exc_info=error)


def kernelspec_of(notebook: Node | None) -> tuple[str, str]:
    """The name that its metadata asks for, and the language."""
    metadata = map_in(notebook and notebook.data, "metadata")
    spec, info = map_in(metadata, "kernelspec"), map_in(metadata, "language_info")
    name = str(spec.get("name") or "")[:200]
    language = str(spec.get("language") or info.get("name") or "")[:200].lower()
    if not language and (not name or name.startswith("python")):
        language = "python"
    return name or (DEFAULT_KERNEL if language == "python" else language), language


async def _node(loaded: LoadedWorkspace, notebook: str | None) -> Node | None:
    if notebook is None:
        return None
    async with loaded.durable() as state:
        return node_of(state, notebook, NOTEBOOK_TYPE)
