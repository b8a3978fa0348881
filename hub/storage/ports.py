"""The event log as the hub sees it. `store.py` keeps it in files, and `postgres/` in a database.

Every method fails with the protocol's errors. `tests/hub/storage/contract/` checks that.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, Protocol, TypeVar, runtime_checkable

from hub.storage.catalog import Retired, StoredLog, StoredMeta
from hub.storage.command_index import Receipt
from hub.storage.history import HistoryReader
from hub.storage.log_head import LogHead
from hub.storage.log_lines import Commit
from hub.storage.projection import Projection
from hub.storage.rewriting import Rewrite, Rewritten
from hub_protocol import Event, HubError
from hub_protocol.errors import StorageUnavailable

_T = TypeVar("_T")


class WorkspaceLog(Protocol):
    """One open workspace. Its owner lets one task at a time do more than read."""

    @property
    def head(self) -> LogHead:
        """Where its history starts."""

    @property
    def size(self) -> int:
        """In bytes."""

    def locked(self) -> AbstractAsyncContextManager[object]:
        """Keep other servers from appending, until `append` has returned or the block is left."""

    def now(self) -> float:
        """The time for this lock's events, by a clock that all servers share. It never falls."""

    async def receipts(self, command_ids: Sequence[str]) -> dict[str, Receipt]:
        """Those of the commands that were committed before. It takes the lock's holder."""

    async def append(self, commits: Sequence[Commit]) -> None:
        """Make all of the commits durable, or raise and keep none. `InDoubt` may have kept all."""

    async def read(self, first: int, last: int, max_bytes: int | None) -> list[Event] | None:
        """The committed events from `first` to `last`, or None if they take over `max_bytes`."""

    async def time_of(self, version: int) -> float | None:
        """The `ts` of a committed event."""

    async def look_back(
        self, question: Callable[[HistoryReader], _T], *, is_locked: bool = False
    ) -> _T:
        """Ask about the history so far, in a thread. A holder of the lock waits for no other."""

    async def retitle(self, title: str) -> None: ...

    def snapshot_if_due(self, state: Projection) -> None: ...

    async def close(self, state: Projection) -> None: ...


class LogStore(Protocol):
    """The workspaces of a hub."""

    async def open(self, slug: str, *, create: bool) -> tuple[WorkspaceLog, Projection]:
        """Load a workspace. The caller must not have it open already."""

    async def create(self, slug: str, title: str | None, key: str | None) -> None:
        """A repeat under the same idempotency `key` does nothing."""

    async def exists(self, slug: str) -> bool: ...

    async def listed(self, is_wanted: Callable[[str], bool]) -> dict[str, StoredMeta]: ...

    async def retire(self, slug: str, key: str | None) -> None:
        """Free the slug and keep the history. The caller must not have it open."""

    async def was_retired(self, slug: str, key: str) -> bool: ...

    async def retired(self) -> list[Retired]:
        """In the order of their retirement."""

    async def logs(self) -> list[StoredLog]:
        """All workspaces, with the retired ones. It loads none."""

    async def look_back_retired(
        self, retired: Retired, question: Callable[[HistoryReader], _T]
    ) -> _T:
        """Run a function that reads a retired workspace's log, in a thread."""

    async def restore(self, retired: Retired) -> None:
        """Give a retired workspace its slug back, unless another has it."""

    async def erase(self, retired: Retired) -> None:
        """Destroy a retired workspace's history."""

    async def rewrite(self, slug: str, rewrite: Rewrite) -> Rewritten:
        """Redact or trim, all or nothing. The caller must not have the workspace open."""

    async def sizes(self, slugs: Sequence[str]) -> dict[str, int]:
        """About how many bytes the log of each takes."""

    async def changed_at(self, slugs: Sequence[str]) -> dict[str, float | None]:
        """The time of each one's last event, without loading it."""

    async def retired_size(self, slug: str) -> int:
        """The same for all the deleted workspaces that had this slug, together."""

    async def is_ready(self) -> bool: ...

    async def close(self) -> None: ...


class AppendedBatch(NamedTuple):
    """What one append added, and the event that it follows."""

    created_at: float
    after: int
    after_ts: float | None
    lines: bytes


class InDoubt(StorageUnavailable):
    """The database went away during a commit. The commands' ids will tell what became of it."""


class Conflict(Exception):
    """An optimistic append wrote nothing. Its commands must be decided again, under the lock."""


class HistoryRewritten(StorageUnavailable):
    """The workspace in memory is from before a redaction or a trim."""

    @classmethod
    def of(cls, slug: str) -> "HistoryRewritten":
        return cls(f"An admin has redacted or trimmed the history of workspace {slug}. Reconnect.")


class Superseded(Exception):
    """The state in memory is of no log any more. `error` is what its users are told."""

    def __init__(self, error: HubError) -> None:
        super().__init__(error.message)
        self.error = error


@runtime_checkable
class SharedLog(WorkspaceLog, Protocol):
    """A log that other servers append to as well."""

    on_append: Callable[[AppendedBatch], None]

    @property
    def is_uncontended(self) -> bool:
        """Whether `optimistic` is likely to succeed."""

    def optimistic(self, is_wanted: Callable[[], bool]) -> AbstractAsyncContextManager[object]:
        """In place of `locked` and `catch_up`: assume that the log is as this server knows it.

        `receipts` then finds nothing. `append` takes the lock, even with no commits, and raises
        `Conflict` if either was wrong, or if `is_wanted` has become false.
        """

    async def catch_up(self, state: Projection, publish: Callable[[list[Event]], None]) -> None:
        """Bring `state` and its title level, a few whole commands at a time, or raise."""

    def take(self, state: Projection, batch: AppendedBatch) -> list[Event] | None:
        """Apply what another server says that it appended. None if `catch_up` has to tell."""


class SharedStore(LogStore, Protocol):
    async def outdated(self, logs: Sequence[SharedLog]) -> list[SharedLog]:
        """Those that have something to catch up with."""
