"""The operations that can be called, by name."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from hub.access.claims import may_own, require, require_scopes
from hub_protocol import Context, Identity, Namespace, Tool
from hub_protocol.errors import OperationNotFound, excerpt
from hub_protocol.namespaces import Declared, declared_in
from hub_protocol.operations import Declaration, invalid_input
from hub_protocol.signatures import Signature
from hub_protocol.values import check_slug

if TYPE_CHECKING:
    from hub.calls.call import Call

logger = logging.getLogger(__name__)

# Only the core may use these. No name may be added: a spoke or an extension may have it.
RESERVED = frozenset(
    (
        "blobs",
        "calls",
        "canvas",
        "history",
        "hub",
        "operations",
        "session",
        "spokes",
        "tokens",
        "workspaces",
    )
)

_CONTAINERS = ("allOf", "anyOf", "oneOf", "items", "prefixItems", "additionalProperties")


@dataclass(frozen=True)
class Operation:
    """`parse` checks an input, and `run` takes what it returns.

    `run` yields once for a query or mutation. A spoke's yields envelopes; the hub's own, data.
    """

    declaration: Declaration
    source: Literal["local", "spoke"]
    parse: Callable[[Any], Any]
    run: Callable[["Call", Any], AsyncGenerator[Any, None]]
    tool: Tool | None = None

    @cached_property
    def error_statuses(self) -> Mapping[str, int] | None:
        """By code, the HTTP status of each declared error."""
        errors = self.declaration.errors
        return None if errors is None else {error.code: error.http_status for error in errors}

    @cached_property
    def secret_fields(self) -> frozenset[str]:
        """The fields, at any depth, that the schema marks as passwords, as SecretStr does."""
        schema = self.declaration.input_schema
        return frozenset(
            name
            for part in _parts_of(schema)
            if isinstance(fields := part.get("properties"), dict)
            for name, field in fields.items()
            if _holds_passwords(field, schema)
        )

    @property
    def needs_workspace(self) -> bool:
        access = self.declaration.access
        return access is not None and access.right is not None

    def workspace_of(self, input: Any) -> str | None:
        """The workspace that the access rule is about."""
        named = input.get("workspace") if isinstance(input, dict) else None
        if not self.needs_workspace and (self.declaration.access is not None or named is None):
            return None
        if not isinstance(named, str):
            raise invalid_input([(["workspace"], "the slug of a workspace is required")])
        check_slug(named)
        return named

    def authorize(self, identity: Identity, workspace: str | None) -> None:
        access = self.declaration.access
        if access is not None:
            require_scopes(identity, *access.scopes)
        if self.declaration.name == "workspaces.create" and may_own(identity):
            return  # Nobody is a member of a workspace that does not exist yet.
        if workspace is not None:
            usual: Literal["read", "write"]
            usual = "write" if self.declaration.type == "mutation" else "read"
            require(identity, (access and access.right) or usual, workspace)


class OperationRegistry:
    """`local_namespaces` are closed to spokes."""

    def __init__(self) -> None:
        self.local_namespaces: set[str] = set()
        self._operations: dict[str, Operation] = {}
        self._replaceable: dict[str, Operation] = {}

    def __iter__(self) -> Iterator[Operation]:
        return iter([self._operations[name] for name in sorted(self._operations)])

    def __len__(self) -> int:
        return len(self._operations)

    def get(self, name: str) -> Operation | None:
        return self._operations.get(name)

    def find(self, name: str) -> Operation:
        if (operation := self._operations.get(name)) is None:
            raise OperationNotFound(
                f"There is no operation {excerpt(name)}. Call operations.list to see which there "
                "are.",
                {"operationId": name[:200]},
            )
        return operation

    def add(self, operation: Operation) -> None:
        if (known := self._operations.get(name := operation.declaration.name)) is not None:
            if known is not self._replaceable.get(name):
                raise ValueError(f"the operation {name} is declared twice")
            owner = "a spoke" if operation.source == "spoke" else "an extension"
            logger.warning("%s serves %s, which hides the hub's own operation", owner, name)
        self._operations[name] = operation

    def remove(self, name: str) -> None:
        del self._operations[name]
        if name in self._replaceable:
            self._operations[name] = self._replaceable[name]

    def add_namespace(
        self, namespace: Namespace, services: Mapping[type, Any], *, is_shared: bool = False
    ) -> None:
        """A function's parameter whose type is in `services` is given that service.

        Others may add to a namespace that `is_shared`, and replace its operations.
        """
        if not is_shared:
            self.close_to_spokes([namespace])
        for declared in declared_in(namespace):
            self.add(operation := _local_operation(declared, services))
            if is_shared:
                self._replaceable[operation.declaration.name] = operation

    def close_to_spokes(self, namespaces: Iterable[Namespace]) -> None:
        self.local_namespaces.update(each.name for each in namespaces)


def _local_operation(declared: Declared, services: Mapping[type, Any]) -> Operation:
    if declared.access is None:
        raise TypeError(
            f"{declared.name} has no access rule. Declare one with access=. Access() allows any "
            "valid token."
        )
    signature = Signature(declared, {Context, *services}, asyncio.to_thread)

    def run(call: "Call", arguments: Any) -> AsyncGenerator[Any, None]:
        return signature.run(arguments, {**services, Context: call})

    return Operation(signature.declaration, "local", signature.parse, run, declared.tool)


def _parts_of(schema: Any) -> Iterator[dict[str, Any]]:
    waiting = [schema]
    while waiting:
        if isinstance(part := waiting.pop(), dict):
            yield part
            waiting += part.values()
        elif isinstance(part, list):
            waiting += part


def _holds_passwords(field: Any, root: Any) -> bool:
    """Itself, or as a list or map of them. A model is judged field by field instead."""
    waiting, seen = [field], set()
    while waiting:
        if isinstance(part := waiting.pop(), list):
            waiting += part
        elif isinstance(part, dict) and id(part) not in seen:
            if part.get("format") == "password":
                return True
            seen.add(id(part))
            waiting += [part.get(keyword) for keyword in _CONTAINERS]
            if str(part.get("$ref")).startswith("#/$defs/"):
                waiting.append(root.get("$defs", {}).get(part["$ref"].removeprefix("#/$defs/")))
    return False
