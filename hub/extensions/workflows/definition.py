"""A workflow as it is on the canvas: a node, the steps inside it, and the edges between them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple

from msgspec import Struct

from hub_protocol import Edge, Node, Workspace, errors
from hub_protocol.errors import excerpt
from hub_protocol.values import maps_in

FLOW_TYPE = "workflow:flow"
STEP_TYPE = "workflow:step"
NOTE_TYPE = "note"
FORMAT = 1
MAX_NODES = 2000
MAX_EDGES = 8000
MAX_NESTING = 8

RouteKind = Literal["flow", "error", "tool"]


class Route(NamedTuple):
    """`to` is a step's key. `branch` is the label of an edge from a step that chooses."""

    kind: RouteKind
    branch: str
    to: str


class WorkflowDefinition(Struct, frozen=True):
    """`nodes` are all that lie inside `flow`, each after its parent."""

    version: int
    flow: Node
    nodes: list[Node]
    edges: list[Edge]

    @classmethod
    def of(cls, state: Workspace, workflow: str) -> "WorkflowDefinition":
        flow = state.nodes.get(workflow)
        if flow is None or flow.node_type != FLOW_TYPE:
            raise errors.WorkflowNotFound(
                f"There is no workflow {excerpt(workflow)}. Call workflows.list to see them all."
            )
        found = [flow]
        for node in found:
            if node is flow or node.node_type != FLOW_TYPE:
                children = state.children_of(node.id)
                check_counts(len(found) - 1 + len(children), 0)
                found += map(state.nodes.__getitem__, sorted(children))
        steps = {node.id for node in found if node.node_type == STEP_TYPE}
        touching = (state.edges[each] for id in steps for each in state.edges_at(id))
        edges = {each.id: each for each in touching if {each.source, each.target} <= steps}
        check_counts(0, len(edges))
        return cls(state.version, flow, found[1:], [edges[id] for id in sorted(edges)])

    def steps(self) -> list[Node]:
        return [node for node in self.nodes if node.node_type == STEP_TYPE]

    def containers(self) -> dict[str, Node | None]:
        """By a node's id, the step that it lies in. An area between them does not count."""
        by_id = {node.id: node for node in self.nodes}
        containers: dict[str, Node | None] = {}
        for node in self.nodes:
            parent = by_id.get(node.parent or "")
            is_direct = parent is None or parent.node_type == STEP_TYPE
            containers[node.id] = parent if is_direct else containers[node.parent or ""]
        return containers

    def routes(self) -> dict[str, list[Route]]:
        """By the id of the node that they leave."""
        keys = {node.id: key_of(node) for node in self.steps()}
        routes = defaultdict[str, list[Route]](list)
        for edge in self.edges:
            if (kind := edge.data.get("kind", "flow")) in ("flow", "error", "tool"):
                routes[edge.source].append(Route(kind, edge.label, keys[edge.target]))
        return routes


def check_counts(nodes: int, edges: int) -> None:
    for what, count, most in (("nodes", nodes, MAX_NODES), ("edges", edges, MAX_EDGES)):
        if count > most:
            problem = f"the workflow has too many {what}"
            raise errors.LimitExceeded.of(f"max_workflow_{what}", most, problem)


def key_of(step: Node) -> str:
    """What references call it."""
    key = step.data.get("key")
    return key if isinstance(key, str) and key else step.id


def component_of(step: Node) -> str:
    return str(step.data.get("component") or "")


def lost_routes(step: Node) -> Iterable[Route]:
    """Those of a file that led to no step, and so could not become edges."""
    for each in maps_in(step.data, "lost_routes"):
        kind: RouteKind = "error" if each.get("kind") == "error" else "flow"
        yield Route(kind, str(each.get("branch") or ""), str(each.get("to")))


def branch_named(label: str, branches: Iterable[str]) -> str | None:
    """Case and outer spaces count only where they tell two branches apart."""
    alike = [each for each in branches if each.strip().casefold() == label.strip().casefold()]
    return label if label in alike else next(iter(alike), None)
