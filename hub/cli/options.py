"""From flags and `HUB_*` variables to settings, and from a failure to an exit."""

from pathlib import Path
from typing import Annotated, Any, NoReturn

import pydantic
import typer

from hub.config import problems_in
from hub.settings import Settings


def setting(name: str, meaning: str) -> Any:
    """A flag that overrides the variable of the same name."""
    default = Settings.model_fields[name].default
    return typer.Option(
        help=f"{meaning} Or set HUB_{name.upper()}.",
        show_default=default is not None and str(default),
    )


DataOption = Annotated[Path | None, setting("data", "The data folder.")]
DatabaseOption = Annotated[str | None, setting("database", "A cluster's postgresql:// URL.")]
BlobsOption = Annotated[
    str | None, setting("blobs", "A cluster's shared folder for blobs, or s3://bucket/prefix.")
]


def load_settings(**flags: Any) -> Settings:
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)
    except pydantic.ValidationError as error:
        fail(problems_in(error, given))


def settings_for(data: Path | None, **flags: Any) -> Settings:
    """For a command that works on a folder or a database. `--data` outranks HUB_DATABASE."""
    settings = load_settings(data=data, **flags)
    if data is not None and flags.get("database") is None:
        settings.database = None
    return settings


def fail(message: object) -> NoReturn:
    typer.echo(f"hub: {message}", err=True)
    raise typer.Exit(1)
