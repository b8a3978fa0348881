"""`hub export` and `hub import`."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from hub.cli import output
from hub.cli.remote import Remote, Workspace, read_text, remote, write_file
from hub.extensions.canvas import files
from hub_protocol import MSGPACK, ClearCanvas, Command, HubError, Limits, command_payload, errors


@remote
def export(
    hub: Remote,
    workspace: Workspace,
    file: Annotated[Path | None, typer.Argument(show_default="standard output")] = None,
    format: Annotated[
        files.Format | None,
        typer.Option(help="The hub's own JSON, or JSON Canvas.", show_default="by the file's name"),
    ] = None,
) -> None:
    """Write a canvas as JSON, or as a .canvas file for Obsidian."""
    format = format or ("canvas" if file and file.suffix.lower() == ".canvas" else "json")
    document = hub.call("canvas.export", workspace=workspace, format=format)["document"]
    if file is None or file == Path("-"):
        hub.show(document)
        return
    write_file(file, output.json_text(document, indent=2).encode() + b"\n")
    counts = {"nodes": len(document["nodes"]), "edges": len(document["edges"])}
    hub.say(counts, f"Wrote {_counted(counts)} to {file}.")


@remote
def import_file(
    hub: Remote,
    workspace: Workspace,
    file: Annotated[Path, typer.Argument(help="In either format; - is standard input.")],
    replace: Annotated[bool, typer.Option("--replace", help="Clear the canvas first.")] = False,
) -> None:
    """Add a file's nodes and edges to a workspace, which is made if it is missing."""
    text = read_text(file)
    limits = hub.connection.limits
    content = files.read(text, limits.max_depth)
    count = len(content.nodes) + len(content.edges)
    if count <= limits.max_batch_commands and len(text.encode()) <= _room(limits):
        imported = hub.call("canvas.import", workspace=workspace, document=text, replace=replace)
    else:
        imported = _import_in_parts(hub, workspace, content, replace)
    hub.say(imported, f"Imported {_counted(imported)} into {workspace}.")


def _import_in_parts(hub: Remote, workspace: str, content: files.Content, replace: bool) -> Any:
    """Whatever can be checked is checked first, as the parts commit one by one."""
    clearing = [ClearCanvas()] if replace else []
    parts = list(_parts([*clearing, *content.nodes, *content.edges], hub.connection.limits))
    with suppress(errors.WorkspaceExists):
        hub.call("workspaces.create", workspace=workspace, title=content.title)
    if not replace:
        state = hub.call("canvas.get_state", workspace=workspace)
        for node in (each for each in content.nodes if each.id in state["nodes"]):
            raise errors.NodeExists(f"node {errors.excerpt(node.id)} exists already")
        for edge in (each for each in content.edges if each.id in state["edges"]):
            raise errors.EdgeExists(f"edge {errors.excerpt(edge.id)} exists already")
    for done, commands in enumerate(parts):
        try:
            version = hub.call("canvas.batch", workspace=workspace, commands=commands)["version"]
        except HubError as error:
            error.message += f"; {done} of the file's {len(parts)} parts were imported before that"
            raise
    counts = {"nodes": len(content.nodes), "edges": len(content.edges)}
    return counts | {"version": version, "duplicate": False}


def _parts(commands: list[Command], limits: Limits) -> Iterator[list[dict[str, Any]]]:
    part: list[dict[str, Any]] = []
    total, room = 0, _room(limits)
    for command in commands:
        member = {"name": command.command_name, "payload": command_payload(command)}
        if (size := len(MSGPACK.encode(member))) > room:
            what = f"{errors.excerpt(getattr(command, 'id', ''))} is too large"
            raise errors.LimitExceeded.of("max_frame_bytes", limits.max_frame_bytes, what)
        if total + size > room or len(part) == limits.max_batch_commands:
            yield part
            part, total = [], 0
        part.append(member)
        total += size
    yield part


def _room(limits: Limits) -> int:
    return limits.max_frame_bytes - 512  # For the rest of the frame.


def _counted(counts: dict[str, Any]) -> str:
    return " and ".join(
        f"{counts[f'{kind}s']:,} {kind}{'' if counts[f'{kind}s'] == 1 else 's'}"
        for kind in ("node", "edge")
    )
