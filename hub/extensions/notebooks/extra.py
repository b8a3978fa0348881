"""The packages that only notebooks need."""

from functools import cache
from importlib.util import find_spec

from hub_protocol.errors import ExtraMissing


def require_extra(what: str) -> None:
    if not _is_installed():
        raise ExtraMissing(
            f'{what} takes the extra "notebooks": run pip install ".[notebooks]" in the checkout'
        )


@cache
def _is_installed() -> bool:
    return all(map(find_spec, ("jupyter_client", "nbformat", "ruff")))
