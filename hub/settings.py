"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

from typing import Any

from hub.config import ExtensionSettings, HubSettings
from hub.discovery import built_in_modules

__all__ = ["Settings"]

_OF_EXTENSIONS: list[Any] = [
    each
    for module in built_in_modules("settings")
    for each in vars(module).values()
    if isinstance(each, type) and ExtensionSettings in each.__bases__
]


class Settings(HubSettings, *_OF_EXTENSIONS):  # type: ignore[misc]
    """The core's settings, and those of the built-in extensions."""
