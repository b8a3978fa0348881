"""What an extension declares."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_type_hints

import pydantic
from sqlalchemy import MetaData

from hub.config import ExtensionSettings
from hub.gateways.http.resources import Resource, Spelling, workspace_resource
from hub.jobs.queue import LeasedQueue
from hub.storage.extension_tables import BlobsInUse, Migration, OnBlobDeleted, TableSet
from hub.storage.rewriting import CopyRemover
from hub.workspaces.rules import EventRule, ItemRule
from hub_protocol import Namespace
from hub_protocol.events import EVENT_PAYLOADS

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Settings = TypeVar("_Settings", bound=type[ExtensionSettings])


class Job(NamedTuple):
    function: Callable[..., Any]
    every: float | None


@dataclass
class Declarations:
    namespaces: list[Namespace] = field(default_factory=list)
    settings: list[type[ExtensionSettings]] = field(default_factory=list)
    services: list[Callable[..., Any]] = field(default_factory=list)
    schemas: dict[str, type[pydantic.BaseModel]] = field(default_factory=dict)
    item_rules: list[ItemRule] = field(default_factory=list)
    event_rules: list[EventRule] = field(default_factory=list)
    event_types: dict[str, type[pydantic.BaseModel] | None] = field(default_factory=dict)
    commit_hooks: list[tuple[frozenset[str], Callable[..., Any]]] = field(default_factory=list)
    tables: TableSet | None = None
    jobs: list[Job] = field(default_factory=list)
    queues: list[type[LeasedQueue[Any]]] = field(default_factory=list)
    resources: list[Resource] = field(default_factory=list)
    public_routes: list[tuple[str, str, Callable[..., Any]]] = field(default_factory=list)
    browser_module: Path | None = None
    erase_hooks: list[Callable[..., Any]] = field(default_factory=list)
    redact_hooks: list[Callable[..., Any]] = field(default_factory=list)
    redact_edge_hooks: list[Callable[..., Any]] = field(default_factory=list)
    copy_removers: list[CopyRemover] = field(default_factory=list)
    backup_hooks: list[Callable[..., Any]] = field(default_factory=list)
    blobs_in_use: list[BlobsInUse] = field(default_factory=list)
    on_blob_deleted: list[OnBlobDeleted] = field(default_factory=list)
    contributions: list[tuple[str, Any]] = field(default_factory=list)


class Extension(Namespace):
    """A namespace of operations that runs inside the hub, with all else that a feature needs.

    Its rules run, and it starts, `after` those of the extensions named there. If it `is_shared`,
    spokes and other extensions may add to its namespace and replace its operations.
    """

    def __init__(self, name: str, *, after: Iterable[str] = (), is_shared: bool = False) -> None:
        super().__init__(name)
        self.after = tuple(after)
        self.is_shared = is_shared
        self._declarations = Declarations(namespaces=[self])

    def include(self, *namespaces: Namespace) -> None:
        """Add operations that are declared in other modules."""
        self._declarations.namespaces += namespaces

    def node_type(self, name: str, *, data: type[pydantic.BaseModel]) -> None:
        """Refuse any command that would leave a node of this type with other data."""
        if not (isinstance(data, type) and issubclass(data, pydantic.BaseModel)):
            raise TypeError(f"the data of the node type {name} must be a pydantic model")
        self._declarations.schemas[name] = data

    def rule(
        self, *, node_type: str | Iterable[str] | None = None
    ) -> Callable[[_Function], _Function]:
        """Declare a pure function of a `NodeChange`. It raises `Refused`, or amends `after`."""
        return self._item_rule("node", node_type)

    def edge_rule(
        self, *, node_type: str | Iterable[str] | None = None
    ) -> Callable[[_Function], _Function]:
        """As `rule`, for the edges that have an end at a node of this type."""
        return self._item_rule("edge", node_type)

    def event_rule(self, rule: EventRule) -> None:
        """Add a rule that rewrites a command's events. It runs before the plain rules."""
        self._declarations.event_rules.append(rule)

    def event_type(self, *names: str, payload: type[pydantic.BaseModel] | None = None) -> None:
        """Allow these in `Transaction.emit`."""
        if taken := EVENT_PAYLOADS.keys() & names:
            raise ValueError(f"{min(taken)} is one of the hub's own events")
        self._declarations.event_types |= dict.fromkeys(names, payload)

    def on_commit(
        self, *, node_type: str | Iterable[str] | None = None
    ) -> Callable[[_Function], _Function]:
        """Declare a function of a `Committed`, for side effects. With no type it hears of all."""
        types = _as_set(node_type)
        return _collecting(lambda it: self._declarations.commit_hooks.append((types, it)))

    def settings(self, model: _Settings) -> _Settings:
        """Declare settings. A function gets them through a parameter of this type."""
        self._declarations.settings.append(model)
        return model

    def service(self, factory: _Function) -> _Function:
        """Declare an object that lives as long as the hub, and that functions get by its type.

        The factory is a class, or a function that returns the object, or an async generator that
        yields it and then cleans up. Its own parameters are services that were declared earlier.
        """
        self._declarations.services.append(factory)
        return factory

    def side_tables(self, metadata: MetaData, *, migrations: Sequence[Migration]) -> None:
        """Each migration runs once, in order, at a start. Only ever append to the list."""
        self._declarations.tables = TableSet(self.name, metadata, migrations)

    def job(self, *, every: float | None = None) -> Callable[[_Function], _Function]:
        """Declare a function that each server runs `every` so many seconds, or else for ever."""
        if every is not None and every <= 0:
            raise ValueError("a job's `every` must be above 0")
        return _collecting(lambda it: self._declarations.jobs.append(Job(it, every)))

    def queue(self, service: type[LeasedQueue[Any]]) -> None:
        """Have each server work on a queue. It becomes a service, unless it is one already."""
        if service not in self._declarations.services and not any(
            service in (hint, *get_args(hint))
            for hint in (get_type_hints(it).get("return") for it in self._declarations.services)
        ):
            self.service(service)
        self._declarations.queues.append(service)

    def route(
        self,
        method: str,
        path: str,
        operation: str,
        *,
        query: Mapping[str, type] | None = None,
        spell: Spelling | None = None,
        reply: Literal["data", "image"] = "data",
    ) -> None:
        """Give an operation a path of its own, under `/api/workspaces/{slug}`."""
        resource = workspace_resource(method, path, operation, query or {}, spell, reply)
        self._declarations.resources.append(resource)

    def public_route(self, method: str, path: str) -> Callable[[_Function], _Function]:
        """Declare a function from a `Request` to a `Response`, at `/<name><path>`, for anyone."""
        if not path.startswith("/"):
            raise ValueError(f"the path of a route must start with a slash: {path}")
        routes, whole = self._declarations.public_routes, f"/{self.name}{path}"
        return _collecting(lambda it: routes.append((method.upper(), whole, it)))

    def browser_module(self, path: Path) -> None:
        """A JavaScript module for the app. Every file in its folder is served, without a token."""
        if not path.is_file():
            raise ValueError(f"the browser module {path} does not exist")
        self._declarations.browser_module = path.absolute()

    def on_erase(self, function: _Function) -> _Function:
        """Declare a function of a `WorkspaceKey`, to destroy what is kept outside side tables."""
        self._declarations.erase_hooks.append(function)
        return function

    def on_redact(self, function: _Function) -> _Function:
        """Declare a function of a `Redaction`, to destroy copies of what a node once held.

        It runs before the log is rewritten and again afterwards, so it must be safe to repeat.
        """
        self._declarations.redact_hooks.append(function)
        return function

    def on_redact_edge(self, function: _Function) -> _Function:
        """As `on_redact`, for when an edge is redacted. It is a function of a `WorkspaceKey`."""
        self._declarations.redact_edge_hooks.append(function)
        return function

    def on_redact_copy(self, function: CopyRemover) -> CopyRemover:
        """Declare a pure function that takes a redacted node's past out of another node's data."""
        self._declarations.copy_removers.append(function)
        return function

    def on_backup(self, function: _Function) -> _Function:
        """Declare a function that gives the paths of more files in the data folder to back up."""
        self._declarations.backup_hooks.append(function)
        return function

    def blobs_in_use(self, function: BlobsInUse) -> BlobsInUse:
        """Declare a function that keeps blobs which only side tables name from being collected."""
        self._declarations.blobs_in_use.append(function)
        return function

    def on_blob_deleted(self, function: OnBlobDeleted) -> OnBlobDeleted:
        """Declare a function that deletes the rows that were derived from a blob."""
        self._declarations.on_blob_deleted.append(function)
        return function

    def provide(self, point: str, value: Any) -> None:
        """Offer something to whoever reads this point in `Contributions`.

        A value that is the type of one of this extension's services stands for that service.
        """
        self._declarations.contributions.append((point, value))

    def _item_rule(
        self, kind: Literal["node", "edge"], node_type: str | Iterable[str] | None
    ) -> Callable[[_Function], _Function]:
        types = _as_set(node_type)

        def add(function: Callable[..., Any]) -> None:
            if inspect.iscoroutinefunction(function):
                raise TypeError(f"the rule {function.__name__} must be a plain function")
            self._declarations.item_rules.append(ItemRule(kind, types, function))

        return _collecting(add)


def declarations_of(extension: Extension) -> Declarations:
    return extension._declarations


def _as_set(node_type: str | Iterable[str] | None) -> frozenset[str]:
    return frozenset([node_type] if isinstance(node_type, str) else node_type or ())


def _collecting(add: Callable[[Callable[..., Any]], None]) -> Callable[[_Function], _Function]:
    def declare(function: _Function) -> _Function:
        add(function)
        return function

    return declare
