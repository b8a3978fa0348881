"""A run's workspace. The server loads it anew after its log is rewritten, or a lease is lost."""

from contextlib import suppress
from functools import partial

from hub.api import LoadedWorkspace, SideTables, Workspaces
from hub.api.events import HistoryReader, mentioning
from hub.extensions.workflows import workflow_rows
from hub.extensions.workflows.redaction import REDACTED
from hub.extensions.workflows.workflow_rows import ConversationKey
from hub_protocol import HubError, errors
from hub_protocol.operations import aborted

_REDACTION_EVENT = "HistoryRedacted"


class RunWorkspace:
    """The run's call and its task hold the workspace in memory, whichever copy is loaded.

    `outer` is that of the run that this run is a step of.
    """

    def __init__(
        self,
        workspaces: Workspaces,
        tables: SideTables,
        loaded: LoadedWorkspace,
        key: ConversationKey,
        run: str,
        outer: "RunWorkspace | None",
    ) -> None:
        self.loaded = loaded
        self._workspaces, self._tables, self._run = workspaces, tables, run
        self._key, self._outer = key, outer
        self._version = loaded.version
        self._sources = {loaded.key}

    async def add_source(self, slug: str) -> None:
        """Before a call to that workspace, so that a redaction there finds what the run keeps."""
        try:
            is_here = slug == self.loaded.slug
            source = self.loaded.key if is_here else await self._workspaces.key_of(slug)
        except (errors.WorkspaceNotFound, errors.InvalidSlug):
            return
        home: RunWorkspace | None = self
        while home is not None:
            if source not in home._sources:
                await self._tables.run(workflow_rows.add_source, home._key, source)
                home._sources.add(source)
            home = home._outer

    async def check(self) -> None:
        """Raises if the run must stop."""
        with suppress(HubError):  # It shows below, or in the run's next call.
            await self.loaded.refresh()
        if not self.loaded.is_over:
            return
        try:
            async with self._workspaces.use(self.loaded.key) as loaded:
                # The run may hold the text that was destroyed, and could write it anywhere.
                if await loaded.history(partial(_has_redaction, self._version)):
                    raise aborted(REDACTED)
        except errors.WorkspaceNotFound:
            raise errors.WorkspaceNotFound(
                "The run stopped because its workspace was deleted."
            ) from None
        if await self._tables.run(workflow_rows.status_of, self._run) != "running":
            raise await self.why_stopped()
        self.loaded = loaded

    async def why_stopped(self) -> HubError:
        """For a run whose row no longer says that it is running."""
        if await self._tables.run(workflow_rows.status_of, self._run) == "canceled":
            return aborted(REDACTED)
        return errors.ShuttingDown(
            "This server was unresponsive for so long that the run was marked as failed. "
            "Run it again."
        )


def _has_redaction(after: int, log: HistoryReader) -> bool:
    lines = log.lines(after + 1, log.version, mentioning(_REDACTION_EVENT))
    return any(line.type == _REDACTION_EVENT for line in lines)
