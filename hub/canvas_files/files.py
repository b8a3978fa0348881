"""A canvas as a file, in the hub's own JSON or in JSON Canvas. Everything here blocks."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, TypeVar

from hub.canvas_files import json_canvas
from hub_protocol import (
    AddEdge,
    AddNode,
    HubError,
    Limits,
    Workspace,
    WorkspaceMeta,
    decide,
    parse_command,
)
from hub_protocol.errors import InvalidFile, LimitExceeded, excerpt, problem_of
from hub_protocol.reducer import apply_change
from hub_protocol.texts import parse_document
from hub_protocol.values import JsonObject
from hub_protocol.work import checkpoint
from hub_protocol.workspace import FrozenWorkspace

Format = Literal["json", "canvas"]

NAME = "canvas-hub"
VERSION = 1
_MAX_TITLE_LENGTH = 200

_Add = TypeVar("_Add", AddNode, AddEdge)


class Content(NamedTuple):
    """Commands that succeed in this order on an empty canvas."""

    title: str | None
    nodes: list[AddNode]
    edges: list[AddEdge]


def write(frozen: FrozenWorkspace, format: Format) -> JsonObject:
    if format == "canvas":
        return json_canvas.write(frozen)
    return {
        "format": NAME,
        "format_version": VERSION,
        "meta": frozen.meta,
        "version": frozen.meta.version,
        "nodes": {node.id: node for node in frozen.nodes},
        "edges": {edge.id: edge for edge in frozen.edges},
    }


def read(source: JsonObject | str, max_depth: int, max_items: int | None = None) -> Content:
    """The format is told from the content: ours has maps of nodes and edges, JSON Canvas lists."""
    document = parse_document(source, max_depth, None) if isinstance(source, str) else source
    nodes, edges = _parts(document)
    if max_items is not None and (count := len(nodes) + len(edges)) > max_items:
        what = f"the file has {count} nodes and edges (`hub import` sends such a file in parts)"
        raise LimitExceeded.of("max_batch_commands", max_items, what)
    if isinstance(nodes or edges, list) and "format" not in document:
        node_fields, edge_fields = json_canvas.read(list(nodes), list(edges))
    else:
        node_fields, edge_fields = _with_ids(nodes, "node"), _with_ids(edges, "edge")

    limits = Limits(max_depth=max_depth)
    meta = document.get("meta")
    title = meta.get("title") if isinstance(meta, dict) else None
    content = Content(
        title[:_MAX_TITLE_LENGTH] if isinstance(title, str) else None,
        json_canvas.parents_first(_distinct([_command(AddNode, it, limits) for it in node_fields])),
        [_command(AddEdge, each, limits) for each in edge_fields],
    )
    _try_out([*content.nodes, *content.edges])
    return content


def _parts(document: Any) -> tuple[Any, Any]:
    if not isinstance(document, dict) or (document and not {"nodes", "edges"} & document.keys()):
        raise InvalidFile("the file is no canvas: it has neither `nodes` nor `edges`")
    if (name := document.get("format", NAME)) != NAME:
        raise InvalidFile(f"the file's format is {excerpt(str(name))}, not {NAME}")
    if (version := document.get("format_version", VERSION)) not in (VERSION, str(VERSION)):
        raise InvalidFile(
            f"the file is in version {problem_of(str(version))} of its format, and this hub reads "
            f"version {VERSION}. Upgrade Canvas Hub"
        )
    nodes, edges = (document.get(name) for name in ("nodes", "edges"))
    for name, part in (("nodes", nodes), ("edges", edges)):
        if not isinstance(part, dict | list | None):
            raise InvalidFile(f"`{name}` must be a map or a list")
    return nodes or [], edges or []


def _with_ids(items: Any, kind: str) -> list[JsonObject]:
    found = []
    for key, item in items.items() if isinstance(items, dict) else enumerate(items):
        if not isinstance(item, dict):
            raise InvalidFile(f"{kind} {excerpt(str(key))} is not a map")
        found.append({"id": key, **item})
    return found


def _command(kind: type[_Add], fields: JsonObject, limits: Limits) -> _Add:
    checkpoint()
    try:
        command = parse_command(kind.command_name, fields, limits)
    except HubError as error:
        raise _blame(kind, fields.get("id"), error) from None
    assert isinstance(command, kind)
    return command


def _distinct(nodes: list[AddNode]) -> list[AddNode]:
    by_id = {node.id: node for node in nodes}
    if len(by_id) < len(nodes):
        twice = next(node.id for node in nodes if by_id[node.id] is not node)
        raise InvalidFile(f"two nodes have the id {excerpt(twice)}")
    return nodes


def _try_out(commands: Iterable[AddNode | AddEdge]) -> None:
    state = Workspace(WorkspaceMeta(slug="", title="", created_at=0))
    for command in commands:
        checkpoint()
        try:
            for change in decide(state, command):
                apply_change(state, *change)
        except HubError as error:
            raise _blame(type(command), command.id, error) from None


def _blame(kind: type, id: object, error: HubError) -> InvalidFile:
    problem = error.message.removeprefix("add_node: ").removeprefix("add_edge: ")
    return InvalidFile(f"{'node' if kind is AddNode else 'edge'} {excerpt(str(id))}: {problem}")
