"""The packages that only some parts need."""

from functools import cache
from importlib.util import find_spec
from typing import Literal

from hub_protocol.errors import ExtraMissing

Extra = Literal["notebooks", "simulation"]

_MODULES = {"notebooks": ("jupyter_client", "nbformat", "ruff"), "simulation": ("fmpy", "pint")}


def require_extra(extra: Extra, what: str) -> None:
    if not _is_installed(extra):
        raise ExtraMissing(
            f'{what} takes the extra "{extra}": run pip install ".[{extra}]" in the checkout'
        )


@cache
def _is_installed(extra: Extra) -> bool:
    return all(map(find_spec, _MODULES[extra]))
