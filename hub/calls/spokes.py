"""Operations that clients serve on their sockets."""

import asyncio
from collections.abc import Sequence

from msgspec import Struct

from hub.access.claims import require_scopes
from hub.calls.registry import RESERVED, OperationRegistry
from hub.calls.served import SpokeOperation
from hub.calls.spoke import Spoke
from hub.metrics import Metrics
from hub.storage.server_rows import agree
from hub_protocol import Identity, errors
from hub_protocol.operations import Declaration, check_name

MAX_OPERATIONS = 1000


class Listed(Struct):
    """A connected spoke, and how many calls it is serving."""

    session: str
    id: str
    operations: list[str]
    calls: int


class Spokes:
    def __init__(self, registry: OperationRegistry, metrics: Metrics) -> None:
        self._connected: set[Spoke] = set()
        self._registry = registry
        self._served: dict[str, SpokeOperation] = {}
        metrics.spokes.set_function(lambda: len(self._connected))

    async def listed(self) -> list[Listed]:
        return [
            Listed(spoke.session, spoke.identity.id, sorted(spoke.operations), spoke.load)
            for spoke in self._connected
        ]

    async def register(self, spoke: Spoke, declarations: Sequence[Declaration]) -> None:
        """All of them, or none. A spoke may replace a declaration that only it serves."""
        self._admit(spoke, await build(declarations))

    def unregister(self, spoke: Spoke, names: set[str]) -> None:
        """The spoke gets no new calls of these, and may finish those that it has."""
        for name in names & spoke.operations:
            spoke.operations.remove(name)
            (served := self._served[name]).spokes.remove(spoke)
            if not (served.spokes or served.remote_providers):
                self._set_served(name, None)
        if not spoke.operations:
            self._connected.discard(spoke)

    def reauthorize(self, spoke: Spoke, identity: Identity) -> None:
        spoke.identity = identity
        if lost := {name for name in spoke.operations if not identity.has_scope(_scope_of(name))}:
            self.unregister(spoke, lost)
            spoke.fail_calls(
                lambda: errors.SpokeDisconnected(
                    "The spoke's token no longer has the scope to serve this operation."
                ),
                lost,
            )

    def drop(self, spoke: Spoke) -> None:
        spoke.is_gone = True
        self.unregister(spoke, set(spoke.operations))
        spoke.fail_calls(
            lambda: errors.SpokeDisconnected("The spoke disconnected during the call.")
        )

    def check_names(self, identity: Identity, names: list[str]) -> None:
        if len(set(names)) < len(names):
            raise errors.ValidationError("an operation is listed twice")
        for name in names:
            check_name(name)
            require_scopes(identity, _scope_of(name))
            namespace = name.partition(".")[0]
            closed = self._registry.local_namespaces
            if namespace in closed or namespace.lower() in RESERVED | closed:
                raise errors.AccessDenied(
                    f"The namespace {namespace} is the hub's own. Choose another for the spoke."
                )

    def _check_admissible(self, spoke: Spoke, declarations: Sequence[Declaration]) -> None:
        names = [each.name for each in declarations]
        self.check_names(spoke.identity, names)
        if spoke.is_gone:
            raise errors.SpokeDisconnected("the socket has closed")
        if len(spoke.operations.union(names)) > MAX_OPERATIONS:
            what = "the spoke has too many operations"
            raise errors.LimitExceeded.of("max_spoke_operations", MAX_OPERATIONS, what)
        for declaration in declarations:
            old = self._served.get(declaration.name)
            if old and not agree(old.declaration, declaration) and {*old.spokes} - {spoke}:
                raise conflict(declaration.name)
            if not (old and agree(old.declaration, declaration)):
                spoke.account.declarations.check()

    def _admit(self, spoke: Spoke, built: Sequence[SpokeOperation]) -> None:
        self._check_admissible(spoke, [each.declaration for each in built])
        for served in built:
            name = served.declaration.name
            old = self._served.get(name)
            if old is None or not agree(old.declaration, served.declaration):
                self.unregister(spoke, {name})
                self._set_served(name, served)
                served.charges.add(spoke.account.declarations, served.weight)
            if name not in spoke.operations:
                spoke.operations.add(name)
                self._served[name].spokes.append(spoke)
                self._connected.add(spoke)

    def _set_served(self, name: str, served: SpokeOperation | None) -> None:
        if (old := self._served.pop(name, None)) is not None:
            old.charges.release()
            self._registry.remove(name)
        if served is not None:
            self._served[name] = served
            self._registry.add(served.operation())


async def build(declarations: Sequence[Declaration]) -> list[SpokeOperation]:
    return await asyncio.to_thread(lambda: [SpokeOperation(each) for each in declarations])


def conflict(operation: str) -> errors.OperationConflict:
    return errors.OperationConflict(
        f"Another spoke serves {operation} with a different type, schema, access rule or errors. "
        "Stop that one, or choose another name.",
        {"operationId": operation},
    )


def _scope_of(operation: str) -> str:
    return f"spoke:{operation.partition('.')[0]}"
