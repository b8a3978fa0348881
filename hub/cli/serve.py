"""`hub serve`."""

from typing import Annotated

import typer

from hub.cli.options import (
    BlobsOption,
    DatabaseOption,
    DataOption,
    fail,
    load_settings,
    require_posix,
    setting,
)
from hub.config import SettingsError
from hub.errors import StorageError
from hub_protocol.errors import StorageUnavailable


def serve(
    context: typer.Context,
    data: DataOption = None,
    database: DatabaseOption = None,
    redis: Annotated[str | None, setting("redis", "A cluster's redis:// URL.")] = None,
    blobs: BlobsOption = None,
    host: Annotated[str | None, setting("host", "The address to listen on.")] = None,
    port: Annotated[int | None, setting("port", "The port; 0 takes a free one.")] = None,
    log_level: Annotated[str | None, setting("log_level", "debug, info, warning or error.")] = None,
) -> None:
    """Run the hub until it is interrupted."""
    require_posix("`hub serve`")
    from hub import server
    from hub.settings import Settings

    data = data or context.obj["data"]
    settings = load_settings(
        Settings,
        data=data,
        database=database,
        redis=redis,
        blobs=blobs,
        host=host,
        port=port,
        log_level=log_level,
    )
    try:
        server.serve(settings)
    except (StorageError, SettingsError, StorageUnavailable, server.CannotListen) as error:
        fail(error)
