"""From flags and `HUB_*` variables to settings, and from a failure to an exit."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, NoReturn, TypeVar

import pydantic
import typer

from hub.config import HubSettings, problems_in

_Settings = TypeVar("_Settings", bound=HubSettings)


def setting(name: str, meaning: str) -> Any:
    """A flag that overrides the variable of the same name."""
    default = HubSettings.model_fields[name].default
    return typer.Option(
        help=f"{meaning} Or set HUB_{name.upper()}.",
        show_default=default is not None and str(default),
    )


DataOption = Annotated[Path | None, setting("data", "The data folder.")]
DatabaseOption = Annotated[str | None, setting("database", "A cluster's postgresql:// URL.")]
BlobsOption = Annotated[
    str | None, setting("blobs", "A cluster's shared folder for blobs, or s3://bucket/prefix.")
]


def load_settings(model: type[_Settings], **flags: Any) -> _Settings:
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return model(**given)
    except pydantic.ValidationError as error:
        fail(problems_in(error, given))


def settings_for(data: Path | None, **flags: Any) -> HubSettings:
    """For a command that works on a folder or a database. `--data` outranks HUB_DATABASE."""
    settings = load_settings(HubSettings, data=data, **flags)
    if data is not None and flags.get("database") is None:
        settings.database = None
    return settings


def require_posix(what: str) -> None:
    """Call it before importing the server or the storage, which would fail with a traceback."""
    if find_spec("fcntl") is None or find_spec("resource") is None:
        fail(f"{what} needs a POSIX system, such as Linux or macOS. On Windows, use WSL or Docker.")


def fail(message: object) -> NoReturn:
    typer.echo(f"hub: {message}", err=True)
    raise typer.Exit(1)
