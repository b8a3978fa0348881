"""The optional packages that kernels, formatting and old files need."""

from hub.api import require_extra


def require_jupyter(purpose: str) -> None:
    require_extra("notebooks", ("jupyter_client", "nbformat", "ruff"), purpose)
