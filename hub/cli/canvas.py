"""`hub nodes` and `hub edges`."""

import uuid
from typing import Annotated, Any, Literal

import typer

from hub.cli.remote import KeyOption, Remote, Workspace, json_argument, remote
from hub_protocol import new_id

nodes = typer.Typer(no_args_is_help=True, help="Read and change a workspace's nodes.")
edges = typer.Typer(no_args_is_help=True, help="Read and change a workspace's edges.")

NewId = Annotated[str | None, typer.Option("--id", show_default="a new one")]
Data = Annotated[str | None, typer.Option(help="Its data: JSON, @file, or - for stdin.")]
DataPatch = Annotated[str | None, typer.Option(help="Keys of its data to set; null removes one.")]
Edits = Annotated[
    str,
    typer.Argument(
        help="An edit, {op, path, ...}, or a list of them: JSON, @file, or - for stdin."
    ),
]
EdgeType = Annotated[Literal["floating", "anchored"] | None, typer.Option("--type")]

# Without it, a coordinate such as -40 would be taken for an option.
_NEGATIVES = {"ignore_unknown_options": True}


@nodes.command("list")
@remote
def list_nodes(hub: Remote, workspace: Workspace) -> None:
    """List the nodes."""
    found = hub.call("canvas.get_state", workspace=workspace)["nodes"].values()
    hub.list(
        found,
        {"ID": "id", "TYPE": "node_type", "LABEL": "label", "X": "x", "Y": "y", "PARENT": "parent"},
    )


@nodes.command()
@remote
def show(hub: Remote, workspace: Workspace, id: str) -> None:
    """Show a node, with its edges and children."""
    hub.show(hub.call("canvas.get_node", workspace=workspace, id=id))


@nodes.command("add")
@remote
def add_node(
    hub: Remote,
    workspace: Workspace,
    id: NewId = None,
    label: str | None = None,
    node_type: Annotated[str | None, typer.Option("--type", show_default="card")] = None,
    x: float | None = None,
    y: float | None = None,
    width: float | None = None,
    height: float | None = None,
    parent: str | None = None,
    data_json: Data = None,
    key: KeyOption = None,
) -> None:
    """Add a node. Without a position, the hub finds a free one."""
    shape = {"x": x, "y": y, "width": width, "height": height, "parent": parent}
    content = {"label": label, "node_type": node_type, "data": json_argument(data_json)}
    _write(hub, "add_node", "Added node", workspace, _id_for(id, key), key, shape | content)


@nodes.command("update")
@remote
def update_node(
    hub: Remote,
    workspace: Workspace,
    id: str,
    label: str | None = None,
    data_json: DataPatch = None,
    key: KeyOption = None,
) -> None:
    """Change a node's label or data."""
    fields = {"label": label, "data": json_argument(data_json)}
    _write(hub, "update_node", "Updated node", workspace, id, key, fields)


@nodes.command("edit")
@remote
def edit_node(
    hub: Remote, workspace: Workspace, id: str, edits: Edits, key: KeyOption = None
) -> None:
    """Change parts of a node's data, keeping what others change meanwhile."""
    _write(hub, "edit_data", "Edited node", workspace, id, key, _edits_in(edits))


@nodes.command(context_settings=_NEGATIVES)
@remote
def move(
    hub: Remote, workspace: Workspace, id: str, x: float, y: float, key: KeyOption = None
) -> None:
    """Move a node's top left corner, relative to its parent's."""
    _write(hub, "move_node", "Moved node", workspace, id, key, {"x": x, "y": y})


@nodes.command()
@remote
def resize(
    hub: Remote, workspace: Workspace, id: str, width: float, height: float, key: KeyOption = None
) -> None:
    """Resize a node."""
    _write(
        hub, "resize_node", "Resized node", workspace, id, key, {"width": width, "height": height}
    )


@nodes.command()
@remote
def reparent(
    hub: Remote,
    workspace: Workspace,
    id: str,
    parent: Annotated[str | None, typer.Argument(show_default="the top level")] = None,
    key: KeyOption = None,
) -> None:
    """Put a node inside another. It stays where it is on the canvas."""
    input = {"workspace": workspace, "id": id, "parent": parent}
    _tell(hub, "Reparented node", id, hub.connection.call("canvas.reparent_node", input, key=key))


@nodes.command("remove")
@remote
def remove_node(
    hub: Remote,
    workspace: Workspace,
    id: str,
    recursive: Annotated[bool, typer.Option("--recursive", help="Its children too.")] = False,
    reason: Annotated[str | None, typer.Option(help="Why, for whoever asks after it.")] = None,
    key: KeyOption = None,
) -> None:
    """Remove a node and its edges."""
    fields = {"recursive": recursive or None, "reason": reason}
    _write(hub, "remove_node", "Removed node", workspace, id, key, fields)


@edges.command("list")
@remote
def list_edges(hub: Remote, workspace: Workspace) -> None:
    """List the edges."""
    found = hub.call("canvas.get_state", workspace=workspace)["edges"].values()
    hub.list(found, {"ID": "id", "SOURCE": "source", "TARGET": "target", "LABEL": "label"})


@edges.command("add")
@remote
def add_edge(
    hub: Remote,
    workspace: Workspace,
    source: str,
    target: str,
    id: NewId = None,
    label: str | None = None,
    edge_type: EdgeType = None,
    data_json: Data = None,
    key: KeyOption = None,
) -> None:
    """Connect two nodes."""
    ends = {"source": source, "target": target}
    content = {"label": label, "edge_type": edge_type, "data": json_argument(data_json)}
    _write(hub, "add_edge", "Added edge", workspace, _id_for(id, key), key, ends | content)


@edges.command("update")
@remote
def update_edge(
    hub: Remote,
    workspace: Workspace,
    id: str,
    label: str | None = None,
    edge_type: EdgeType = None,
    data_json: DataPatch = None,
    key: KeyOption = None,
) -> None:
    """Change an edge's label, type or data."""
    fields = {"label": label, "edge_type": edge_type, "data": json_argument(data_json)}
    _write(hub, "update_edge", "Updated edge", workspace, id, key, fields)


@edges.command("edit")
@remote
def edit_edge(
    hub: Remote, workspace: Workspace, id: str, edits: Edits, key: KeyOption = None
) -> None:
    """Change parts of an edge's data, keeping what others change meanwhile."""
    _write(hub, "edit_edge_data", "Edited edge", workspace, id, key, _edits_in(edits))


@edges.command("remove")
@remote
def remove_edge(hub: Remote, workspace: Workspace, id: str, key: KeyOption = None) -> None:
    """Remove an edge."""
    _write(hub, "remove_edge", "Removed edge", workspace, id, key, {})


def _edits_in(argument: str) -> dict[str, Any]:
    edits = json_argument(argument)
    return {"edits": [edits] if isinstance(edits, dict) else edits}


def _id_for(id: str | None, key: str | None) -> str:
    if id is not None:
        return id
    # A repeat under one key has to be the same command.
    return new_id() if key is None else str(uuid.uuid5(uuid.NAMESPACE_OID, ascii(key)))


def _write(
    hub: Remote,
    command: str,
    done: str,
    workspace: str,
    id: str,
    key: str | None,
    fields: dict[str, Any],
) -> None:
    _tell(hub, done, id, hub.call(f"canvas.{command}", key, workspace=workspace, id=id, **fields))


def _tell(hub: Remote, done: str, id: str, written: dict[str, Any]) -> None:
    repeat = ", by an earlier command with this key" if written["duplicate"] else ""
    hub.say(written, f"{done} {id} at version {written['version']}{repeat}.")
