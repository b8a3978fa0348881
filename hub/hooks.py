"""Small objects that the core and the extensions share."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hub.storage.rewriting import CopyRemover
from hub.storage.workspace_key import WorkspaceKey


class Contributions:
    """What the enabled extensions `provide`, by the name of the point. Read it after the start."""

    def __init__(self) -> None:
        self._values: dict[str, list[Any]] = {}

    def add(self, point: str, value: Any) -> None:
        self._values.setdefault(point, []).append(value)

    def at(self, point: str) -> list[Any]:
        return [*self._values.get(point, ())]


@dataclass
class Address:
    """Where this machine reaches this server. None until it listens, and for a mounted hub."""

    url: str | None = None


@dataclass
class EraseHooks:
    functions: list[Callable[[WorkspaceKey], Awaitable[list[str] | None]]] = field(
        default_factory=list
    )


class Redaction(NamedTuple):
    """The past of the node `node` is being destroyed. Its present state, if it has one, stays."""

    workspace: WorkspaceKey
    node: str


@dataclass
class RedactHooks:
    functions: list[Callable[[Redaction], Awaitable[None]]] = field(default_factory=list)
    of_edges: list[Callable[[WorkspaceKey], Awaitable[None]]] = field(default_factory=list)
    copy_removers: list[CopyRemover] = field(default_factory=list)
