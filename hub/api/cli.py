"""For subcommands of `hub`. It loads none of the server."""

from hub.cli import output
from hub.cli.remote import (
    GIVE_UP_SECONDS,
    Remote,
    Workspace,
    explaining,
    json_argument,
    named_in,
    pairs_in,
    read_text,
    remote,
    stop_on_signals,
    write_file,
)

__all__ = [
    "GIVE_UP_SECONDS",
    "Remote",
    "Workspace",
    "explaining",
    "json_argument",
    "named_in",
    "output",
    "pairs_in",
    "read_text",
    "remote",
    "stop_on_signals",
    "write_file",
]
