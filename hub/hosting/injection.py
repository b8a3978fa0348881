"""Gives a function the services that its parameters name by their types."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from typing import Any, get_args, get_type_hints

Services = Mapping[type, Any]


def with_services(function: Callable[..., Any], services: Services, skip: int = 0) -> partial[Any]:
    """Binds all but the first `skip` parameters."""
    parameters = [*inspect.signature(function).parameters.items()][skip:]
    if not parameters:  # Then its annotations need not be importable.
        return partial(function)
    is_class = inspect.isclass(function)
    hints = get_type_hints(inspect.getattr_static(function, "__init__") if is_class else function)
    bound = {}
    for name, parameter in parameters:
        if isinstance(hint := hints.get(name), type) and hint in services:
            bound[name] = services[hint]
        elif parameter.default is parameter.empty:
            raise TypeError(
                f"the parameter {name} of {function.__qualname__} must have the type of a service "
                "from hub.api, or of one that its extension has declared before. A rule can have "
                "only settings"
            )
    return partial(function, **bound)


def as_async(function: partial[Any]) -> Callable[..., Awaitable[Any]]:
    """A plain function runs in a thread, as an operation does."""
    if inspect.iscoroutinefunction(function):
        return function
    return partial(asyncio.to_thread, function)


async def start_service(
    factory: Callable[..., Any], services: Services, stack: AsyncExitStack
) -> tuple[type, Any]:
    """The service, after the type by which it is asked for."""
    bound = with_services(factory, services)
    if isinstance(factory, type):
        return factory, bound()
    kind = get_type_hints(factory).get("return")
    if inspect.isasyncgenfunction(factory):
        kind = next(iter(get_args(kind)), None)
    if not isinstance(kind, type):
        raise TypeError(f"the service {factory.__qualname__} must say which class it returns")
    if inspect.isasyncgenfunction(factory):
        return kind, await stack.enter_async_context(asynccontextmanager(bound)())
    return kind, await made if inspect.isawaitable(made := bound()) else made
