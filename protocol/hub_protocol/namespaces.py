"""Operations as typed functions. The same namespace can run in the hub or in a spoke."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypedDict, TypeVar, Unpack

from msgspec import Struct

from hub_protocol.errors import HubError
from hub_protocol.identity import Identity
from hub_protocol.operations import (
    Access,
    CallOptions,
    DeclaredError,
    OperationType,
    Schema,
    check_name,
)

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Context(ABC):
    """The call being served. A function gets it through a parameter of this type.

    `identity` is the caller's, and `deadline` is in seconds since the epoch.
    """

    request_id: str
    identity: Identity
    deadline: float | None
    key: str | None

    @abstractmethod
    async def call(self, operation: str, input: Any = None, **options: Unpack[CallOptions]) -> Any:
        """Make a nested call, which ends if this one is aborted, fails or times out."""

    @abstractmethod
    def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> AsyncGenerator[Any, None]:
        """As `call`, giving each value of a stream."""


class Tool(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """How MCP offers an operation of the hub. `tool=True` is the same as `tool=Tool()`.

    - `listed`: it is on the tool list. If not, the other options still apply when it is called.
    - `name`: what MCP calls it within its namespace. It takes the place of an operation so named.
    - `defaults`: input fields to use where the caller gives none.
    - `paged`: its input has `max_bytes`, which is lowered to fit in a model's context.
    - `image`: its output has `base64` and `media_type`, and is sent as an image.
    - `open_world`: it may reach things outside the hub.
    - `instructions`: a sentence to add to the MCP server's instructions.
    """

    listed: bool = True
    name: str | None = None
    defaults: dict[str, Any] | None = None
    paged: bool = False
    image: bool = False
    open_world: bool = False
    instructions: str | None = None


class Options(TypedDict, total=False):
    """`name` defaults to the function's. `tool` puts a hub's operation on the MCP tool list.

    With `input_schema`, the function takes the input as it came, and checks it itself.
    """

    name: str
    description: str
    access: Access
    errors: Iterable[type[HubError]]
    tool: bool | Tool
    input_schema: Schema


@dataclass(frozen=True)
class Declared:
    name: str
    type: OperationType
    description: str
    function: Callable[..., Any]
    access: Access | None
    errors: list[DeclaredError]
    tool: Tool | None
    input_schema: Schema | None


class Namespace:
    """A function's parameters are the fields of its input, and what it returns is its output.

    A lone parameter that is a pydantic model is the whole input. A plain function runs in a thread.
    """

    def __init__(self, name: str) -> None:
        check_name(f"{name}.operation")
        self.name = name
        self._declared: dict[str, Declared] = {}

    def query(self, **options: Unpack[Options]) -> Callable[[_Function], _Function]:
        """Declare a function that changes nothing."""
        return self._decorator("query", options)

    def mutation(self, **options: Unpack[Options]) -> Callable[[_Function], _Function]:
        """Declare a function that changes something."""
        return self._decorator("mutation", options)

    def subscription(self, **options: Unpack[Options]) -> Callable[[_Function], _Function]:
        """Declare a generator. It runs only as fast as its caller reads."""
        return self._decorator("subscription", options)

    def _decorator(self, kind: OperationType, options: Options) -> Callable[[_Function], _Function]:
        if unknown := options.keys() - Options.__annotations__.keys():
            raise TypeError(f"an operation has no option {min(unknown)!r}")

        def declare(function: _Function) -> _Function:
            name = f"{self.name}.{options.get('name') or function.__name__}"
            check_name(name)
            if name in self._declared:
                raise ValueError(f"{name} is declared twice")
            yields = inspect.isasyncgenfunction(function) or inspect.isgeneratorfunction(function)
            if yields != (kind == "subscription"):
                raise TypeError(f"{name}: a subscription yields, and a query or mutation returns")
            self._declared[name] = Declared(
                name,
                kind,
                options.get("description") or inspect.getdoc(function) or "",
                function,
                options.get("access"),
                [_declared_error(error) for error in options.get("errors", ())],
                _tool_of(self.name, options.get("tool", False)),
                options.get("input_schema"),
            )
            return function

        return declare


def declared_in(namespace: Namespace) -> list[Declared]:
    return list(namespace._declared.values())


def _tool_of(namespace: str, option: bool | Tool) -> Tool | None:
    if not isinstance(option, Tool):
        return Tool() if option else None
    if option.name is not None:
        check_name(f"{namespace}.{option.name}")
    return option


def _declared_error(error: type[HubError]) -> DeclaredError:
    if not issubclass(error, HubError) or error.code == HubError.code:
        raise TypeError(f"{error.__name__} must be a subclass of HubError with a code of its own")
    description = inspect.cleandoc(error.__doc__ or "")
    return DeclaredError(code=error.code, description=description, http_status=error.http_status)
