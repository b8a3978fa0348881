"""A file has routes among a component's parameters, and the canvas has them as edges.

A component's *wiring* is the fields that name other components, each under a name of ours.
"""

from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from hub.extensions.workflows.definition import (
    Route,
    WorkflowDefinition,
    branch_named,
    component_of,
    key_of,
    lost_routes,
)
from hub.extensions.workflows.steps.switch import ELSE, case_name
from hub_protocol.values import JsonObject, map_in, maps_in

_BRANCH = "to "


def chooses(component: str) -> bool:
    return component.strip().lower() in ("switch", "categorize")


def branch_fields(component: str, params: JsonObject) -> Iterator[tuple[str, JsonObject, str]]:
    """For each branch: its name, the map that holds its targets, and their key there."""
    if component.strip().lower() == "switch":
        for index, case in enumerate(maps_in(params, "conditions")):
            yield case_name(index), case, "to"
        yield ELSE, params, "end_cpn_ids"
    elif component.strip().lower() == "categorize":
        for name, category in map_in(params, "category_description").items():
            if isinstance(category, dict):
                yield name, category, "to"


def take_wiring(component: str, entry: JsonObject, params: JsonObject) -> JsonObject:
    """Takes it out of a component's entry and its parameters."""
    wiring = {name: entry.pop(name, None) for name in ("downstream", "upstream")}
    for branch, owner, field in branch_fields(component, params):
        wiring[_BRANCH + branch] = owner.pop(field, None)
    is_routed = str(params.get("exception_method")).lower() == "goto"
    wiring["error"] = params.pop("exception_goto", None) if is_routed else None
    return wiring


def routes_in(component: str, wiring: JsonObject) -> list[Route]:
    routes = [Route("error", "", to) for to in _keys(wiring["error"])]
    if not chooses(component):
        return [*(Route("flow", "", to) for to in _keys(wiring["downstream"])), *routes]
    branches = (name for name in wiring if name.startswith(_BRANCH))
    chosen = (
        Route("flow", it.removeprefix(_BRANCH), to) for it in branches for to in _keys(wiring[it])
    )
    return [*chosen, *routes]


def wirings_of(definition: WorkflowDefinition) -> dict[str, JsonObject]:
    """By node, as the edges have it."""
    routes, wirings = definition.routes(), {}
    upstream = defaultdict[str, dict[str, None]](dict)
    for step in definition.steps():
        own = [*routes[step.id], *lost_routes(step)]
        successors = [each for each in own if each.kind == "flow"]
        wiring: JsonObject = {"downstream": _targets(successors)}
        wiring["error"] = _targets([each for each in own if each.kind == "error"]) or None
        fields = branch_fields(component_of(step), map_in(step.data, "params"))
        targets: dict[str, list[Route]] = {branch: [] for branch, _, _ in fields}
        for route in successors:
            if (branch := branch_named(route.branch, targets)) is not None:
                targets[branch].append(route)
        wirings[step.id] = wiring | {_BRANCH + it: _targets(targets[it]) for it in targets}
        for key in wiring["downstream"]:
            upstream[key][key_of(step)] = None
    for step in definition.steps():
        wirings[step.id]["upstream"] = sorted(upstream[key_of(step)])
    return wirings


def spellings(ours: JsonObject, theirs: JsonObject) -> JsonObject:
    """Where a file differs from what we would write, as by a repeat or a text for a list."""
    return {name: [ours[name], theirs[name]] for name in theirs if ours[name] != theirs[name]}


def as_spelled(wiring: JsonObject, spelled: JsonObject) -> JsonObject:
    """A file's own spelling holds for as long as the edges are as it left them."""
    pairs = ((name, it) for name, it in spelled.items() if isinstance(it, list) and len(it) == 2)
    return wiring | {name: theirs for name, (ours, theirs) in pairs if wiring.get(name) == ours}


def with_wiring(component: str, params: JsonObject, wiring: JsonObject) -> JsonObject:
    params = deepcopy(params)
    for branch, owner, field in branch_fields(component, params):
        if (targets := wiring[_BRANCH + branch]) is not None:
            owner[field] = targets
    if wiring["error"] is not None:
        params["exception_goto"] = wiring["error"]
    if wiring["error"] and str(params.get("exception_method")).lower() != "goto":
        params["exception_method"] = "goto"
    return params


def _targets(routes: list[Route]) -> list[str]:
    return [*dict.fromkeys(each.to for each in routes)]


def _keys(written: Any) -> list[str]:
    listed = written if isinstance(written, list) else [written]
    return [*dict.fromkeys(str(each) for each in listed if each not in (None, ""))]
