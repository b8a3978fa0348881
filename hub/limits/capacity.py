"""The limits that a hub does not state to its clients, as they are not of one session."""

import os
import resource
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from hub.config import HubSettings

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# For the hub's own files and pipes, the connections to its database, and searches of history.
_RESERVED_FILES = 128
_MAX_TRANSFERS = 64


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """The settings of the same names, and what follows from the machine."""

    max_command_seconds: float
    max_node_bytes: int
    max_workspace_bytes: int
    max_history_bytes: int
    max_loaded_bytes: int
    max_identity_bytes: int
    max_connections: int
    max_identity_connections: int
    max_workspace_connections: int
    max_loaded_workspaces: int
    max_identity_transfers: int
    max_identity_commits: int | None

    @classmethod
    def of(cls, settings: HubSettings) -> "Capacity":
        """It blocks."""
        given = {each.name: getattr(settings, each.name, None) for each in fields(cls)}
        files = max(_open_file_limit() - _RESERVED_FILES, _RESERVED_FILES)
        connections = settings.max_connections or files * 9 // 16
        writers = settings.database_writers
        derived = {
            "max_loaded_bytes": settings.max_loaded_bytes or _memory_limit() * 2 // 5,
            "max_connections": connections,
            "max_identity_connections": min(settings.max_identity_connections, share(connections)),
            "max_workspace_connections": settings.max_workspace_connections
            or connections - connections // 8,
            "max_loaded_workspaces": files * 5 // 16,
            "max_identity_transfers": min(files // 32, _MAX_TRANSFERS),
            "max_identity_commits": share(writers) if settings.database else None,
        }
        values: dict[str, Any] = given | derived
        return cls(**values)


def share(whole: int) -> int:
    """What one identity may have of something that the hub has little of."""
    return whole - whole // 4


def _open_file_limit() -> int:
    soft, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return 2**20 if soft == resource.RLIM_INFINITY else soft


def _memory_limit() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits += (resource.getrlimit(each)[0] for each in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(each for each in limits if each > 0)
