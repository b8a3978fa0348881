"""The routes under `/api/workspaces`, each a way to spell a call."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from hub_protocol.operations import invalid_input
from hub_protocol.values import JsonObject

Spelling = Callable[[JsonObject], tuple[str, JsonObject]]

_ONE = "/api/workspaces/{slug}"
_VERSIONED = {"expected_version": int}
_HISTORY: dict[str, type] = {
    **dict.fromkeys(("after", "before", "limit"), int),
    **dict.fromkeys(("order", "node", "edge", "actor", "since", "until"), str),
    "type": list,
    "structural": bool,
}
_BOOLEANS = {"": True, "1": True, "true": True, "0": False, "false": False}


@dataclass(frozen=True)
class Resource:
    """The input is the body, the `query` and the path together.

    `spell` turns it into a call where it is not simply the input of `operation`. A `file` is a
    body or a reply that is a whole document.
    """

    method: str
    path: str
    operation: str
    status: int = 200
    query: Mapping[str, type] = field(default_factory=dict)
    spell: Spelling | None = None
    reply: Literal["data", "file", "events", "image"] = "data"
    takes_file: bool = False

    def call_for(
        self, body: Any, query: JsonObject, path: Mapping[str, str]
    ) -> tuple[str, JsonObject]:
        if not isinstance(body, dict):
            raise invalid_input([([], "the body must be a JSON object")])
        named = {"workspace" if name == "slug" else name: value for name, value in path.items()}
        for name in named.keys() & body.keys():
            if body[name] != named[name]:
                raise invalid_input([([name], "it differs from the one in the URL")])
        typed = {name: _typed(name, text, self.query.get(name)) for name, text in query.items()}
        named |= {name: _typed(name, text, self.query.get(name)) for name, text in named.items()}
        input = body | typed | named
        return (self.operation, input) if self.spell is None else self.spell(input)


def _typed(name: str, text: str, kind: type | None) -> Any:
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise invalid_input([([name], "write true or false")])
        return _BOOLEANS[text.lower()]
    if kind is int:
        if not (text.isascii() and text.isdigit() and len(text) <= 15):
            raise invalid_input([([name], "write a whole number")])
        return int(text)
    if kind is float:
        if not re.fullmatch(r"\d{0,9}\.?\d{1,20}", text, re.ASCII):
            raise invalid_input([([name], "write a number")])
        return float(text)
    return text.split(",") if kind is list else text


def _creation(input: JsonObject) -> tuple[str, JsonObject]:
    if not isinstance(slug := input.pop("slug", None), str):
        raise invalid_input([(["slug"], "the new workspace's slug is required")])
    return "workspaces.create", input | {"workspace": slug}


def _node_change(input: JsonObject) -> tuple[str, JsonObject]:
    """Each kind of change has its command. Several go as one batch."""

    def take(*names: str) -> JsonObject:
        return {name: input.pop(name) for name in names if name in input}

    outer, node = take("workspace", "expected_version"), take("id")
    placing = "reparent_node" if "parent" in input else "move_node"
    changes = {placing: take("parent", "x", "y"), "resize_node": take("width", "height")}
    changes = {
        name: fields for name, fields in (changes | {"update_node": input}).items() if fields
    }
    if len(changes) > 1:
        commands = [{"name": name, "payload": node | fields} for name, fields in changes.items()]
        return "canvas.batch", outer | {"commands": commands}
    name, fields = changes.popitem() if changes else ("update_node", {})
    return f"canvas.{name}", outer | node | fields


def workspace_resource(
    method: str,
    path: str,
    operation: str,
    query: Mapping[str, type],
    spell: Spelling | None,
    reply: Literal["data", "image"],
) -> Resource:
    """An extension's. A part of the path whose name is in `query` is converted as that says."""
    if not path.startswith("/"):
        raise ValueError(f"the path of a route must start with a slash: {path}")
    return Resource(method.upper(), _ONE + path, operation, 200, query, spell, reply)


RESOURCES = (
    Resource("GET", "/api/workspaces", "workspaces.list"),
    Resource("POST", "/api/workspaces", "workspaces.create", 201, spell=_creation),
    Resource("PATCH", _ONE, "workspaces.update"),
    Resource("DELETE", _ONE, "workspaces.delete"),
    Resource(
        "GET",
        f"{_ONE}/state",
        "canvas.get_state",
        query={"max_bytes": int, "cursor": str, "version": int, "at": str, "checkpoint": str},
    ),
    Resource("GET", f"{_ONE}/history", "history.events", query=_HISTORY),
    Resource(
        "GET", f"{_ONE}/events", "canvas.watch", query={"after": str, "edits": bool}, reply="events"
    ),
    Resource("GET", f"{_ONE}/export", "canvas.export", query={"format": str}, reply="file"),
    Resource("POST", f"{_ONE}/import", "canvas.import", query={"replace": bool}, takes_file=True),
    Resource("POST", f"{_ONE}/clear", "canvas.clear_canvas", query=_VERSIONED),
    Resource("POST", f"{_ONE}/nodes", "canvas.add_node", 201, _VERSIONED),
    Resource("GET", _ONE + "/nodes/{id:hub_id}", "canvas.get_node"),
    Resource(
        "PATCH", _ONE + "/nodes/{id:hub_id}", "canvas.update_node", 200, _VERSIONED, _node_change
    ),
    Resource(
        "DELETE",
        _ONE + "/nodes/{id:hub_id}",
        "canvas.remove_node",
        query={"recursive": bool, "reason": str, **_VERSIONED},
    ),
    Resource("POST", _ONE + "/nodes/{id:hub_id}/edits", "canvas.edit_data", query=_VERSIONED),
    Resource("POST", _ONE + "/edges/{id:hub_id}/edits", "canvas.edit_edge_data", query=_VERSIONED),
    Resource("POST", f"{_ONE}/edges", "canvas.add_edge", 201, _VERSIONED),
    Resource("PATCH", _ONE + "/edges/{id:hub_id}", "canvas.update_edge", query=_VERSIONED),
    Resource("DELETE", _ONE + "/edges/{id:hub_id}", "canvas.remove_edge", query=_VERSIONED),
)
