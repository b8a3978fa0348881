"""The commands that extensions add to `hub`. They are imported only when they are needed."""

from collections.abc import Iterator
from importlib.metadata import entry_points
from typing import Any

import typer
from typer.core import TyperGroup

from hub.cli.output import remark
from hub.discovery import built_in_modules

# Separate from the extensions' own entry points, whose modules load the server.
ENTRY_POINTS = "canvas_hub.commands"


class ExtensibleGroup(TyperGroup):
    """A name belongs to the first that has it: the core, a built-in extension, or a package."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._unloaded = _extension_commands()

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        self._load(until=cmd_name)
        return super().get_command(ctx, cmd_name)

    def list_commands(self, ctx: Any) -> list[str]:
        self._load(until=None)
        return super().list_commands(ctx)

    def _load(self, until: str | None) -> None:
        while until not in self.commands and (found := next(self._unloaded, None)) is not None:
            self.commands.setdefault(*found)


def _extension_commands() -> Iterator[tuple[str, Any]]:
    for module in built_in_modules("cli"):
        yield from _commands_in(module.commands).items()
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            commands = _commands_in(entry.load())
        except (Exception, SystemExit) as error:
            remark(f"hub: The commands of {entry.name} ({entry.value}) failed to load: {error!r}")
        else:
            yield from commands.items()


def _commands_in(commands: object) -> dict[str, Any]:
    """A Typer with a name is one command with subcommands. Without one, each of its own counts."""
    if not isinstance(commands, typer.Typer):
        raise TypeError("the entry point must name a typer.Typer")
    (parent := typer.Typer()).add_typer(commands)
    return dict(typer.main.get_group(parent).commands)
