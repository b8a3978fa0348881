"""The components of a file that has only its editor's graph."""

from collections import defaultdict
from copy import deepcopy

from hub.extensions.workflows.definition import MAX_NESTING, check_counts
from hub.extensions.workflows.files.routes import branch_fields
from hub.extensions.workflows.steps.switch import ELSE
from hub_protocol.errors import InvalidFile
from hub_protocol.values import JsonObject, map_in, maps_in

DECORATIONS = ("Note", "Tool", "Placeholder")
SUB_AGENT, TOOLS, ON_ERROR = "agentBottom", "tool", "agentException"
ELSE_HANDLE = "end_cpn_ids"


def label_of(node: JsonObject) -> str:
    return str(map_in(node, "data").get("label") or "")


def components_of(graph: JsonObject) -> JsonObject:
    nodes = {str(node.get("id")): node for node in maps_in(graph, "nodes")}
    leaving = defaultdict[str, list[tuple[str, str]]](list)
    for edge in maps_in(graph, "edges"):
        if label_of(nodes.get(target := str(edge.get("target")), {})) not in DECORATIONS:
            leaving[str(edge.get("source"))].append((str(edge.get("sourceHandle")), target))
    nested = {to for edges in leaving.values() for handle, to in edges if handle == SUB_AGENT}
    count = 0

    def params_of(id: str, depth: int) -> JsonObject:
        nonlocal count
        check_counts(count := count + 1, 0)
        if depth > MAX_NESTING:
            raise InvalidFile(
                f"The file's agents are nested more than {MAX_NESTING} deep, or use each other."
            )
        params = _params(nodes[id], leaving[id])
        for handle, to in leaving[id]:
            if handle == SUB_AGENT and to in nodes:
                others = [each for each in maps_in(params, "tools") if each.get("id") != to]
                name = map_in(nodes[to], "data").get("name") or to
                tool = {"component_name": label_of(nodes[to]), "id": to, "name": name}
                params["tools"] = [*others, tool | {"params": params_of(to, depth + 1)}]
        return params

    components: JsonObject = {}
    for id, node in nodes.items():
        if label_of(node) not in DECORATIONS and id not in nested:
            successors = [
                to for handle, to in leaving[id] if handle not in (SUB_AGENT, TOOLS, ON_ERROR)
            ]
            obj = {"component_name": label_of(node), "params": params_of(id, 0)}
            components[id] = {"obj": obj, "downstream": successors, "upstream": []}
            if node.get("parentId"):
                components[id]["parent_id"] = node["parentId"]
    for id, component in components.items():
        for to in dict.fromkeys(component["downstream"]):
            if to in components:
                components[to]["upstream"].append(id)
    return components


def _params(node: JsonObject, leaving: list[tuple[str, str]]) -> JsonObject:
    params, handles = deepcopy(map_in(map_in(node, "data"), "form")), {ELSE: ELSE_HANDLE}
    if label_of(node) == "Categorize" and (items := maps_in(params, "items")):
        del params["items"]
        categories = params["category_description"] = {}
        for item in items:
            name = str(item.get("name") or "")
            examples = [each.get("value") or "" for each in maps_in(item, "examples")]
            categories[name] = {"description": item.get("description") or "", "examples": examples}
            handles[name] = str(item.get("uuid"))
    for branch, owner, field in branch_fields(label_of(node), params):
        # The edges are what its editor shows. A form's own list may be out of date.
        if leaving or field not in owner:
            wanted = (branch, handles.get(branch))
            owner[field] = [to for handle, to in leaving if handle in wanted]
    if on_error := [to for handle, to in leaving if handle == ON_ERROR]:
        params["exception_goto"] = on_error
        params["exception_method"] = params.get("exception_method") or "goto"
    return params
