"""Finds the built-in extensions, which are whatever folders `hub/extensions/` has."""

import importlib
import importlib.util
import pkgutil
from collections.abc import Iterator
from types import ModuleType

_PACKAGE = "hub.extensions"


def built_in_modules(part: str) -> Iterator[ModuleType]:
    """The module of this name, such as `settings` or `cli`, in each extension that has one."""
    for found in pkgutil.iter_modules(importlib.import_module(_PACKAGE).__path__):
        if found.ispkg and importlib.util.find_spec(name := f"{_PACKAGE}.{found.name}.{part}"):
            yield importlib.import_module(name)
