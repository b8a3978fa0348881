"""Finds the extensions, and gathers what holds even while one is disabled. It blocks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from importlib.metadata import entry_points
from typing import Any

import pydantic

from hub.config import ExtensionSettings, HubSettings, SettingsError, problems_in
from hub.discovery import built_in_modules
from hub.hosting.extension import Extension, declarations_of
from hub.hosting.injection import with_services
from hub.storage.extension_tables import ExtensionTables
from hub.workspaces.rules import Rules
from hub_protocol import Namespace

ENTRY_POINTS = "canvas_hub.extensions"


@dataclass(frozen=True)
class Installed:
    """`extensions` has the disabled ones too, each after those that it wants to follow."""

    extensions: list[Extension]
    hub_settings: HubSettings
    settings: dict[type, Any]

    def is_enabled(self, extension: Extension) -> bool:
        return extension.name not in self.hub_settings.disabled_extensions

    def rules(self) -> Rules:
        """A disabled extension's rules still hold, so that its data is valid when it returns."""
        rules = Rules()
        for extension in self.extensions:
            declared = declarations_of(extension)
            rules.event_rules += ((extension.name, each) for each in declared.event_rules)
            settings: dict[type, Any] = {HubSettings: self.hub_settings}
            settings |= {model: self.settings[model] for model in declared.settings}
            for rule in declared.item_rules:
                bound = with_services(rule.function, settings, skip=1)
                rules.add_item_rule(rule._replace(function=bound))
            for node_type, model in declared.schemas.items():
                rules.add_schema(node_type, model)
        return rules

    def tables(self) -> ExtensionTables:
        tables = ExtensionTables()
        for declared in map(declarations_of, self.extensions):
            tables.sets += filter(None, [declared.tables])
            tables.blobs_in_use += declared.blobs_in_use
            tables.on_blob_deleted += declared.on_blob_deleted
        names = [each.extension for each in tables.sets]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two extensions with side tables are named {min(twice)}")
        return tables

    def secrets(self) -> Iterator[str]:
        """The values of the extensions' secret settings, which no record of a call may hold."""
        for model, settings in self.settings.items():
            for name in model.model_fields:  # type: ignore[attr-defined]
                if isinstance(value := getattr(settings, name), pydantic.SecretStr) and value:
                    yield value.get_secret_value()


def all_extensions(given: Iterable[Namespace]) -> list[Extension]:
    """The built-in ones, those of installed packages, and the `given` ones."""
    built_in = [module.extension for module in built_in_modules("extension")]
    return _in_order([*built_in, *map(_as_extension, [*_from_packages(), *given])])


def load_extensions(settings: HubSettings, given: Iterable[Namespace] = ()) -> Installed:
    extensions = all_extensions(given)
    names = sorted({each.name for each in extensions})
    if unknown := set(settings.disabled_extensions).difference(names):
        raise SettingsError(
            f"HUB_DISABLED_EXTENSIONS: there is no extension {min(unknown)}. "
            f"These are installed: {', '.join(names)}"
        )
    models = (model for each in extensions for model in declarations_of(each).settings)
    return Installed(extensions, settings, {each: _settings_of(each, settings) for each in models})


def _from_packages() -> Iterator[Namespace]:
    for entry in entry_points(group=ENTRY_POINTS):
        if not isinstance(namespace := entry.load(), Namespace):
            raise TypeError(f"the extension {entry.value} is no hub.api.Extension or Namespace")
        yield namespace


def _as_extension(namespace: Namespace) -> Extension:
    if isinstance(namespace, Extension):
        return namespace
    (extension := Extension(namespace.name)).include(namespace)
    return extension


def _in_order(extensions: list[Extension]) -> list[Extension]:
    earlier = {
        each: [other for other in extensions if other.name in each.after] for each in extensions
    }
    try:
        return [*TopologicalSorter(earlier).static_order()]
    except CycleError as error:
        names = ", ".join(sorted({each.name for each in error.args[1]}))
        raise ValueError(f"these extensions each want to come after the other: {names}") from None


def _settings_of(model: type[ExtensionSettings], settings: HubSettings) -> ExtensionSettings:
    """A program sets them by giving the hub settings that inherit from the model too."""
    if isinstance(settings, model):
        return settings
    try:
        return model()
    except pydantic.ValidationError as error:
        raise SettingsError(problems_in(error)) from None
