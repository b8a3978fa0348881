"""Checks for the optional packages that an extension needs."""

from collections.abc import Iterable
from importlib.util import find_spec

from hub_protocol.errors import ExtraMissing

_found: set[str] = set()


def require_extra(
    extra: str, modules: Iterable[str], purpose: str, *, package: str = "canvas-hub"
) -> None:
    """Raise `ExtraMissing` unless the top-level `modules` of an extra of `package` are installed.

    `purpose` starts the error's sentence, as in "Reading this file".
    """
    for module in modules:
        if module not in _found and find_spec(module) is None:
            raise ExtraMissing(
                f'{purpose} needs the extra "{extra}". Run pip install "{package}[{extra}]" where '
                "the hub is installed."
            )
        _found.add(module)
