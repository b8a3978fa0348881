"""Reads a file in any of its three shapes. What the hub has no use for is kept in `file`."""

from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import msgspec

from hub.extensions.workflows.definition import (
    FLOW_TYPE,
    FORMAT,
    NOTE_TYPE,
    STEP_TYPE,
    Route,
    WorkflowDefinition,
    check_counts,
)
from hub.extensions.workflows.files import graph_only, routes
from hub.extensions.workflows.files.layout import STEP_SIZE, Box, arrange
from hub.extensions.workflows.steps.catalog import is_built_in
from hub.extensions.workflows.values import MAX_VALUE_BYTES, check_containers, size_of
from hub.extensions.workflows.variables import SYSTEM
from hub_protocol import Edge, Node
from hub_protocol.errors import InvalidFile, LimitExceeded, excerpt
from hub_protocol.texts import parse_document
from hub_protocol.values import MAX_ID_LENGTH, JsonObject, map_in, maps_in

# Where a file keeps the settings that only this hub knows.
HUB_SETTINGS_KEY = "canvas_hub"
SETTINGS = ("description", "max_parallel", "failure_policy", "step_timeout", "max_steps")

_MAX_COORDINATE = 1e7
_NOTE_SIZE = 240.0, 130.0


@dataclass(eq=False)
class _ImportedNode:
    node_type: str
    label: str
    data: JsonObject
    box: Box
    parent: str | None = None
    routes: list[Route] = field(default_factory=list)
    wiring: JsonObject | None = None


def check_file_size(size: int) -> None:
    if size > MAX_VALUE_BYTES:
        raise LimitExceeded.of("max_workflow_bytes", MAX_VALUE_BYTES, "the file is too large")


def read(
    source: JsonObject | str, id: str, names: tuple[str | None, str | None], max_depth: int
) -> WorkflowDefinition:
    """The first of `names` goes before the file's own title, and the second after it."""
    check_file_size(len(source) if isinstance(source, str) else size_of(source))
    check_containers(source if isinstance(source, str) else msgspec.json.encode(source).decode())
    document = parse_document(source, max_depth) if isinstance(source, str) else deepcopy(source)
    template: JsonObject = {}
    if isinstance(document, dict) and "dsl" in document:
        template, document = document, document.pop("dsl")
        document = parse_document(document, max_depth) if isinstance(document, str) else document
    if not isinstance(document, dict):
        raise InvalidFile("The file is not a workflow: it must be a JSON object.")
    graph, components = map_in(document, "graph"), document.pop("components", None)
    check_counts(len(maps_in(graph, "nodes")), len(maps_in(graph, "edges")))
    if not (components := components or graph_only.components_of(graph)):
        raise InvalidFile("The file is not a workflow: it has no components and no graph nodes.")
    if not isinstance(components, dict):
        raise InvalidFile("The file's components must be a map from ids to components.")
    document.pop("graph", None)
    reader = _FileReader(components, graph)
    label = names[0] or _in_english(template.get("title")) or names[1] or "Workflow"
    return reader.definition(id, label, _flow_data(document, template))


def commands_for(
    definition: WorkflowDefinition, x: float | None, y: float | None
) -> list[JsonObject]:
    def adding(name: str, item: Node | Edge, **instead: Any) -> JsonObject:
        fields = msgspec.structs.asdict(item) | instead
        return {"name": name, "payload": {k: v for k, v in fields.items() if v is not None}}

    return [
        adding("add_node", definition.flow, x=x, y=y),
        *(adding("add_node", each) for each in definition.nodes),
        *(adding("add_edge", each) for each in definition.edges),
    ]


def _flow_data(dsl: JsonObject, template: JsonObject) -> JsonObject:
    listed = {str(each.get("name")): each for each in maps_in(dsl, "variables")}
    variables = {k: v for k, v in map_in(dsl, "variables").items() if isinstance(v, dict)} | listed
    constants = {}
    for name, value in map_in(dsl, "globals").items():
        if name.startswith("env."):
            declared = variables.setdefault(short := name.removeprefix("env."), {"name": short})
            if declared.get("value") in (None, ""):
                declared["value"] = value
        elif name not in SYSTEM:
            constants[name] = value
    settings = {
        name: value for name, value in map_in(dsl, HUB_SETTINGS_KEY).items() if name in SETTINGS
    }
    rest = {
        name: dsl[name] for name in dsl if name not in (HUB_SETTINGS_KEY, "variables", "globals")
    }
    return {
        "format": FORMAT,
        "description": _in_english(template.get("description")),
        "variables": variables,
        **({"globals": constants} if constants else {}),
        **settings,
        "file": {"dsl": rest, "template": template},
    }


def _in_english(text: Any) -> str:
    if isinstance(text, dict):
        text = text.get("en") or next(iter(text.values()), "")
    return text if isinstance(text, str) else ""


class _FileReader:
    def __init__(self, components: JsonObject, graph: JsonObject) -> None:
        check_counts(len(components), 0)
        self._components = components
        self._nodes = {str(node.get("id")): node for node in maps_in(graph, "nodes")}
        self._tool_nodes = {
            str(edge.get("source")): self._nodes.get(str(edge.get("target")), {})
            for edge in maps_in(graph, "edges")
            if edge.get("sourceHandle") == graph_only.TOOLS
        }
        self._parts: dict[str, _ImportedNode] = {}
        for key, entry in components.items():
            self._add_component(key, entry)
        for key, node in self._nodes.items():
            if graph_only.label_of(node) == "Note" and key not in self._parts:
                data, size = map_in(node, "data"), _pair(node, "width", "height")
                size = size or _pair(node.get("measured"), "width", "height") or _NOTE_SIZE
                text = {"text": str(map_in(data, "form").get("text") or "")}
                box = Box(self._position(node), (max(size[0], 1), max(size[1], 1)))
                parent = str(node.get("parentId"))
                container = parent if parent in components else None
                title = str(data.get("name") or "")
                self._parts[key] = _ImportedNode(
                    NOTE_TYPE, title if title != key else "", text, box, container
                )

    def definition(self, id: str, label: str, data: JsonObject) -> WorkflowDefinition:
        parts = self._parts
        check_counts(len(parts), sum(len(each.routes) for each in parts.values()))
        ids = {key: f"{id}/{key}" for key in parts}
        ids |= {key: f"{id}#{n}" for n, key in enumerate(ids) if len(ids[key]) > MAX_ID_LENGTH}
        inside = defaultdict[str | None, dict[str, _ImportedNode]](dict)
        for key, part in parts.items():
            inside[part.parent][key] = part
        keys = [*inside[None]]
        for key in keys:
            keys += inside.get(key, ())
        if len(keys) < len(parts):
            nested = excerpt(min(parts.keys() - {*keys}))
            raise InvalidFile(f"The component {nested} is inside itself. Check its parent_id.")

        sizes: dict[str | None, tuple[float, float]] = {}
        for container in (*reversed(keys), None):
            if members := inside.get(container):
                successors = {
                    key: [each.to for each in part.routes] for key, part in members.items()
                }
                sizes[container] = arrange(
                    {key: part.box for key, part in members.items()}, successors
                )
                if container is not None:
                    parts[container].box.size = sizes[container]

        nodes, edges = [], list[Edge]()
        for key, part in ((key, parts[key]) for key in keys):
            has_size = key in sizes or part.node_type == NOTE_TYPE
            width, height = part.box.size if has_size else (None, None)
            x, y = part.box.position or (0, 0)
            parent = id if part.parent is None else ids[part.parent]
            geometry: JsonObject = {
                "x": x,
                "y": y,
                "width": width,
                "height": height,
                "parent": parent,
            }
            nodes.append(
                Node(
                    id=ids[key],
                    node_type=part.node_type,
                    label=part.label,
                    data=part.data,
                    **geometry,
                )
            )
            for route in part.routes:
                if route.to in parts and parts[route.to].node_type == STEP_TYPE:
                    edges.append(_edge(f"{id}/{len(edges):04}", ids[key], ids[route.to], route))
                else:
                    part.data.setdefault("lost_routes", []).append(route._asdict())
        width, height = sizes[None]
        flow = Node(
            id=id,
            node_type=FLOW_TYPE,
            label=label,
            width=width,
            height=height,
            data=data,
        )
        definition = WorkflowDefinition(0, flow, nodes, edges)
        ours = routes.wirings_of(definition)
        for key, part in parts.items():
            if part.wiring and (spelled := routes.spellings(ours[ids[key]], part.wiring)):
                part.data["file"]["wiring"] = spelled
        return definition

    def _add_component(self, key: str, entry: Any) -> None:
        obj = map_in(entry, "obj")
        component, params = obj.pop("component_name", None), obj.pop("params", None) or {}
        if not key or not isinstance(component, str) or not component:
            raise InvalidFile(f"The component {excerpt(key)} needs an id and obj.component_name.")
        if not isinstance(params, dict):
            raise InvalidFile(f"The params of the component {excerpt(key)} must be a map.")
        wiring = routes.take_wiring(component, entry, params)
        del entry["obj"]
        parent = entry.get("parent_id")
        parent = (
            entry.pop("parent_id")
            if isinstance(parent, str) and parent in self._components
            else None
        )
        name = map_in(self._nodes.get(key), "data").get("name")
        part = self._add_step(key, component, params, name, parent, {"entry": entry, "obj": obj})
        part.wiring = wiring
        part.routes[:0] = routes.routes_in(component, wiring)

    def _add_step(
        self,
        key: str,
        component: str,
        params: JsonObject,
        name: Any,
        parent: str | None,
        extra_fields: JsonObject,
    ) -> _ImportedNode:
        check_counts(len(self._parts) + 1, 0)
        node = self._nodes.get(key, {})
        if not is_built_in(component):
            extra_fields["type"] = node.get("type")
        file = {field: value for field, value in extra_fields.items() if value}
        data = {"key": key, "component": component, "params": params, "file": file}
        label = name if isinstance(name, str) and name else key
        part = _ImportedNode(STEP_TYPE, label, data, Box(self._position(node)), parent)
        self._parts[key] = part
        tools = maps_in(params, "tools")
        if component.lower() == "agent" and tools and all(map(_is_tool, params["tools"])):
            self._add_tools(key, part, params.pop("tools"))
        return part

    def _add_tools(self, key: str, agent: _ImportedNode, tools: list[JsonObject]) -> None:
        """Each becomes a step of its own. Those that shared one node are stacked there."""
        position = self._position(self._tool_nodes.get(key, {}))
        for tool in tools:
            component, params = tool.pop("component_name"), tool.pop("params")
            own = tool.get("id") if isinstance(tool.get("id"), str) else None
            count = len(self._parts)
            while not own or own in self._parts or own in self._components:
                own, count = f"{component}:{count}", count + 1
            extra_fields = {"tool": tool | {"key": own}}
            part = self._add_step(
                own, component, params, tool.get("name"), agent.parent, extra_fields
            )
            if part.box.position is None and position is not None:
                part.box.position, position = (
                    position,
                    (position[0], position[1] + STEP_SIZE[1] + 10),
                )
            agent.routes.append(Route("tool", "", own))

    def _position(self, node: JsonObject) -> tuple[float, float] | None:
        return _pair(node.get("position"), "x", "y")


def _is_tool(entry: Any) -> bool:
    fields = entry if isinstance(entry, dict) else {}
    return isinstance(fields.get("component_name"), str) and isinstance(fields.get("params"), dict)


def _pair(fields: Any, *names: str) -> tuple[float, float] | None:
    first, second = (fields.get(name) if isinstance(fields, dict) else None for name in names)
    if isinstance(first, int | float) and isinstance(second, int | float):
        return (first, second) if max(abs(first), abs(second)) < _MAX_COORDINATE else None
    return None


def _edge(id: str, source: str, target: str, route: Route) -> Edge:
    data = {} if route.kind == "flow" else {"kind": route.kind}
    return Edge(id=id, source=source, target=target, label=route.branch, data=data)
