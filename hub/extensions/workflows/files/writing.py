"""Writes a workflow as a file, with its components and with a graph for RAGFlow's editor."""

import uuid
from collections.abc import Iterator

from hub.extensions.workflows.definition import (
    MAX_EDGES,
    MAX_NESTING,
    NOTE_TYPE,
    STEP_TYPE,
    WorkflowDefinition,
    branch_named,
    component_of,
    key_of,
)
from hub.extensions.workflows.files import routes
from hub.extensions.workflows.files.graph_only import ELSE_HANDLE, ON_ERROR, SUB_AGENT, TOOLS
from hub.extensions.workflows.files.reading import HUB_SETTINGS_KEY, SETTINGS
from hub.extensions.workflows.steps.switch import ELSE
from hub_protocol import Node, errors
from hub_protocol.errors import excerpt
from hub_protocol.values import JsonObject, map_in, maps_in

_NODE_TYPES = {
    "IterationItem": "iterationStartNode",
    "LoopItem": "loopStartNode",
    **{
        name: f"{name[0].lower()}{name[1:]}Node"
        for name in (
            "Begin",
            "Agent",
            "Message",
            "Switch",
            "Categorize",
            "Retrieval",
            "Iteration",
            "Loop",
            "ExitLoop",
            "DataOperations",
            "ListOperations",
            "VariableAssigner",
            "VariableAggregator",
        )
    },
}
_INITIAL_GLOBALS = {
    "sys.query": "",
    "sys.user_id": "",
    "sys.conversation_turns": 0,
    "sys.files": [],
    "sys.history": [],
    "sys.date": "",
}
# That editor wraps each text of these lists in a map.
_WRAPPERS = {"query": "input", "select_keys": "name", "remove_keys": "name"}


def write(definition: WorkflowDefinition, *, as_template: bool) -> JsonObject:
    data, writer = definition.flow.data, _FileWriter(definition)
    file, variables = map_in(data, "file"), map_in(data, "variables")
    values = {f"env.{name}": map_in(variables, name).get("value") for name in variables}
    dsl: JsonObject = {"history": [], "path": [], "retrieval": []} | map_in(file, "dsl")
    dsl |= {
        "components": writer.components,
        "graph": {"nodes": writer.nodes, "edges": writer.edges},
        "globals": _INITIAL_GLOBALS | map_in(data, "globals") | values,
        "variables": {name: {"name": name} | map_in(variables, name) for name in variables},
    }
    if settings := {name: data[name] for name in SETTINGS if data.get(name)}:
        dsl[HUB_SETTINGS_KEY] = settings
    if not as_template:
        return dsl
    template = dict(map_in(file, "template"))
    for name, text in (
        ("title", definition.flow.label),
        ("description", data.get("description", "")),
    ):
        if text not in map_in(template, name).values():
            template[name] = text
    return template | {"dsl": dsl}


class _FileWriter:
    def __init__(self, definition: WorkflowDefinition) -> None:
        self.components: JsonObject = {}
        self.nodes: list[JsonObject] = []
        self.edges: list[JsonObject] = []
        self._by_id = {node.id: node for node in definition.nodes}
        self._steps = {key_of(step): step for step in definition.steps()}
        for step in definition.steps():
            if self._steps[key_of(step)] is not step:
                raise errors.WorkflowInvalid(
                    f"Two steps have the key {excerpt(key_of(step))}. Give each its own key."
                )
        self._containers, self._routes = definition.containers(), definition.routes()
        self._wirings = routes.wirings_of(definition)
        self._nested = 0
        every = [route for own in self._routes.values() for route in own]
        tools = {each.to for each in every if each.kind == "tool"}
        only_tools = tools - {each.to for each in every if each.kind != "tool"}
        for number, node in enumerate(definition.nodes):
            if node.node_type == NOTE_TYPE:
                form = {"text": node.data.get("text", "")}
                self._add_node(node, f"Note:{number}", "Note", form, "noteNode")
            elif node.node_type == STEP_TYPE:
                self._add_step(node, key_of(node) in only_tools)

    def _add_step(self, step: Node, is_only_a_tool: bool) -> None:
        key, component, file = key_of(step), component_of(step), map_in(step.data, "file")
        wiring = routes.as_spelled(self._wirings[step.id], map_in(file, "wiring"))
        params = self._params(step, wiring, 0)
        if not is_only_a_tool:
            entry = {"obj": map_in(file, "obj") | {"component_name": component, "params": params}}
            entry |= {it: wiring[it] for it in ("downstream", "upstream") if wiring[it] is not None}
            self.components[key] = map_in(file, "entry") | entry
            if (container := self._containers[step.id]) is not None:
                self.components[key]["parent_id"] = key_of(container)
        elif component != "Agent":
            return
        form, handles = _form(key, component, params)
        node_type = file.get("type") or _NODE_TYPES.get(component, "ragNode")
        self._add_node(step, key, component, form, node_type)
        plain_tools = []
        for route in self._routes[step.id]:
            if route.kind == "error":
                self._add_edge(key, ON_ERROR, route.to)
            elif route.kind == "flow":
                branch = branch_named(route.branch, handles)
                self._add_edge(key, "start" if branch is None else handles[branch], route.to)
            elif component_of(self._steps[route.to]) == "Agent":
                self._add_edge(key, SUB_AGENT, route.to)
            else:
                plain_tools.append(self._steps[route.to])
        if plain_tools:  # That editor has one node for all of them.
            self._add_node(plain_tools[0], f"Tool:{key}", "Tool", {}, "toolNode")
            self._add_edge(key, TOOLS, f"Tool:{key}")

    def _params(self, step: Node, wiring: JsonObject, depth: int) -> JsonObject:
        params = routes.with_wiring(component_of(step), map_in(step.data, "params"), wiring)
        if tools := [*self._tools(step, depth)]:
            params["tools"] = tools
        return params

    def _tools(self, agent: Node, depth: int) -> Iterator[JsonObject]:
        for key in (route.to for route in self._routes[agent.id] if route.kind == "tool"):
            self._nested += 1
            if depth > MAX_NESTING or self._nested > MAX_EDGES:
                raise errors.WorkflowInvalid(
                    "The workflow's agents are nested too deeply, or use each other."
                )
            tool = self._steps[key]
            entry = dict(map_in(map_in(tool.data, "file"), "tool"))
            if entry.pop("key", None) != key:
                entry["id"] = key
            if tool.label != key:
                entry["name"] = tool.label
            params = self._params(tool, self._wirings[tool.id], depth + 1)
            yield entry | {"component_name": component_of(tool), "params": params}

    def _add_node(self, node: Node, id: str, label: str, form: JsonObject, type: str) -> None:
        container, x, y = self._containers[node.id], node.x, node.y
        above = self._by_id.get(node.parent or "")
        while above is not None and above is not container:
            x, y, above = x + above.x, y + above.y, self._by_id.get(above.parent or "")
        data = {"label": label, "name": node.label or id, "form": form}
        entry: JsonObject = {"id": id, "type": type, "position": {"x": x, "y": y}, "data": data}
        entry |= {"sourcePosition": "right", "targetPosition": "left"}
        if node.width and node.height:
            entry |= {"width": node.width, "height": node.height}
        if container is not None:
            entry |= {"parentId": key_of(container), "extent": "parent"}
        self.nodes.append(entry)

    def _add_edge(self, source: str, handle: str, target: str) -> None:
        end = "agentTop" if handle == SUB_AGENT else "end"
        ends = {"source": source, "sourceHandle": handle, "target": target, "targetHandle": end}
        self.edges.append({"id": f"xy-edge__{source}{handle}-{target}{end}", **ends})


def _form(key: str, component: str, params: JsonObject) -> tuple[JsonObject, dict[str, str]]:
    """The editor's copy of the parameters, and by branch the handle that its edges leave from."""
    form = dict(params)
    handles = {name: name for name, _, _ in routes.branch_fields(component, params)}
    if component == "Switch":
        handles[ELSE] = ELSE_HANDLE
    elif component == "Categorize":
        form.pop("category_description", None)
        form["items"] = []
        for name, category, _ in routes.branch_fields(component, params):
            handles[name] = str(uuid.uuid5(uuid.NAMESPACE_OID, f"{key}/{name}"))
            examples = category.get("examples") or []
            listed = examples if isinstance(examples, list) else str(examples).splitlines()
            item = {
                "name": name,
                "uuid": handles[name],
                "examples": [{"value": it} for it in listed],
            }
            form["items"].append(item | {"description": category.get("description", "")})
    elif component == "DataOperations":
        for field, name in _WRAPPERS.items():
            if isinstance(texts := form.get(field), list):
                form[field] = [{name: it} if isinstance(it, str) else it for it in texts]
    elif "tools" in form:
        tools = maps_in(form, "tools")
        form["tools"] = [each for each in tools if each.get("component_name") != "Agent"]
    return form, handles
