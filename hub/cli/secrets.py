"""Reads the secrets that a hub made for itself."""

from hub.cli.options import require_posix
from hub.config import HubSettings
from hub.local_hub import read_value


def read_secret(settings: HubSettings, name: str) -> tuple[str | None, str]:
    """The secret, and where it was looked for."""
    if settings.database is None:
        folder = settings.data.expanduser().absolute()
        return read_value(folder / name), str(folder)
    require_posix("Reading a secret from the database in HUB_DATABASE")
    from hub.maintenance.database import secret_in_database

    return secret_in_database(settings, name), "the database"
