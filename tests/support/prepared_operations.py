"""Imported by the process that hubs are forked from, so that they share their operations' schemas.

Making those is most of what is left of a start. A hub makes any that it does not find here.
"""

import asyncio
from contextlib import suppress
from enum import Enum
from functools import cache
from typing import get_type_hints

from pydantic import BaseModel

from hub.calls import registry
from hub.discovery import built_in_modules
from hub.hosting.extension import declarations_of
from hub.operations.all import CORE_NAMESPACES, SHARED_NAMESPACES
from hub_protocol.namespaces import declared_in
from hub_protocol.signatures import Signature

_made = {}


@cache
def _classes_in(function):
    hints = get_type_hints(function, include_extras=True)
    return frozenset(
        hint for name, hint in hints.items() if name != "return" and isinstance(hint, type)
    )


def _signature(declared, provided, in_thread):
    # The entry keeps `declared` alive, so its id is no other's.
    key = id(declared), _classes_in(declared.function).intersection(provided), in_thread
    if key not in _made:
        _made[key] = declared, Signature(declared, provided, in_thread)
    return _made[key][1]


def _is_service(kind):
    """A guess. Where it is wrong, the hub finds no entry."""
    is_input = issubclass(kind, Enum | BaseModel) and not kind.__name__.endswith("Settings")
    return kind.__module__.startswith("hub") and not is_input


def _prepare():
    namespaces = [*CORE_NAMESPACES, *SHARED_NAMESPACES]
    for module in built_in_modules("extension"):
        namespaces += declarations_of(module.extension).namespaces
    for namespace in namespaces:
        for declared in declared_in(namespace):
            services = {*filter(_is_service, _classes_in(declared.function))}
            with suppress(Exception):
                _signature(declared, services, asyncio.to_thread)


_prepare()
registry.Signature = _signature
