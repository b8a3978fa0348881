"""The packages that only some parts need."""

from importlib.util import find_spec
from typing import Literal

from hub_protocol.errors import ExtraMissing

Extra = Literal["notebooks", "simulation"]

_MODULES = {"notebooks": ("jupyter_client", "nbformat", "ruff"), "simulation": ("fmpy", "pint")}
_found: set[Extra] = set()


def require_extra(extra: Extra, what: str) -> None:
    if extra not in _found and not all(map(find_spec, _MODULES[extra])):
        raise ExtraMissing(
            f'{what} takes the extra "{extra}": run pip install "canvas-hub[{extra}]" where the '
            "hub is installed"
        )
    _found.add(extra)
