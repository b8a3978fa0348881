"""Backs up a data folder with the files that extensions keep in it, and restores one."""

from collections.abc import Callable
from pathlib import Path

from hub.config import HubSettings
from hub.hosting.extension import declarations_of
from hub.hosting.injection import with_services
from hub.hosting.loading import load_extensions
from hub.storage import DataFolder
from hub.storage.backup import back_up as back_up_folder
from hub.storage.backup_format import Manifest
from hub.storage.restore import restore as restore_folder

__all__ = ["Manifest", "back_up", "restore"]


def back_up(settings: HubSettings, target: Path) -> Manifest:
    (folder := DataFolder(settings.data)).check_exists()
    paths, failures = _paths_of_extensions(settings.model_copy(update={"data": folder.path}))
    return back_up_folder(folder, target, paths, failures)


def restore(
    settings: HubSettings, source: Path, *, replace: bool, warn: Callable[[str], None]
) -> tuple[Manifest, Path | None]:
    return restore_folder(source, DataFolder(settings.data), replace=replace, warn=warn)


def _paths_of_extensions(settings: HubSettings) -> tuple[list[Path], dict[str, str]]:
    """The paths that the `on_backup` hooks give, and why any hook could not give its own.

    A broken extension must not keep everything else from being backed up.
    """
    paths: list[Path] = []
    failures: dict[str, str] = {}
    try:
        installed = load_extensions(settings)
    except Exception as error:
        return [], {"the files of all extensions": f"they could not be loaded: {error!r}"}
    for extension in installed.extensions:
        declared = declarations_of(extension)
        services = {model: installed.settings[model] for model in declared.settings}
        for hook in declared.backup_hooks:
            try:
                paths += map(Path, with_services(hook, {**services, HubSettings: settings})())
            except Exception as error:
                what = f"the files of the extension {extension.name}"
                failures[what] = f"its hook {hook.__name__} failed: {error!r}"
    return paths, failures
