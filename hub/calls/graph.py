"""A call graph in memory, and its form in graphology's JSON."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from hub.storage.call_rows import CallRecord, Status
from hub_protocol import Identity, new_id
from hub_protocol.errors import DependencyCycle, ValidationError, excerpt, problem_of
from hub_protocol.values import Id, JsonObject

# Text, as MessagePack would send a datetime as an extension type, which is no JSON value.
_Time = Annotated[str, Meta(extra_json_schema={"format": "date-time"})]


class CallAttributes(Struct, kw_only=True, omit_defaults=True, rename="camel"):
    """A call in an exported graph."""

    request_id: Id
    operation_id: Annotated[str, Meta(max_length=200)]
    status: Status
    parent_request_id: Id | None = None
    workspace: Id | None = None
    identity: Identity | None = None
    input: Any = None
    output: Any = None
    error: JsonObject | None = None
    responses: Annotated[int, Meta(ge=0)] = 0
    truncated: bool = False
    requested_at: _Time | None = None
    started_at: _Time | None = None
    completed_at: _Time | None = None


class GraphNode(Struct):
    key: str
    attributes: CallAttributes


class EdgeAttributes(Struct, rename="camel"):
    edge_type: Literal["triggered", "depends_on"]


class GraphEdge(Struct, kw_only=True):
    key: str = ""
    source: str
    target: str
    attributes: EdgeAttributes


class SerializedGraph(Struct, kw_only=True):
    """What graphology's `export` gives and its `import` takes."""

    options: JsonObject = {}
    attributes: JsonObject = {}
    nodes: list[GraphNode]
    edges: list[GraphEdge] = []


class CallGraph:
    """Calls by their own ids. A dependency is (source, target): the source needs the target."""

    def __init__(
        self, records: Iterable[CallRecord], dependencies: Iterable[tuple[str, str]] = ()
    ) -> None:
        in_order = sorted(records, key=lambda record: (record.requested_at, record.id))
        self.records = {record.id: record for record in in_order}
        self.dependencies = sorted(dependencies)
        self._children = defaultdict[str | None, list[CallRecord]](list)
        for record in self.records.values():
            self._children[record.parent_id].append(record)

    def children(self, id: str) -> list[CallRecord]:
        return list(self._children.get(id, ()))

    def descendants(self, id: str) -> list[CallRecord]:
        """Each after its parent."""
        found = self.children(id)
        for record in found:
            found += self.children(record.id)
        return found

    def lineage(self, id: str) -> list[CallRecord]:
        """From the root to this call."""
        chain = [self.records[id]]
        while parent := self.records.get(chain[-1].parent_id or ""):
            chain.append(parent)
        return chain[::-1]

    def serialized(self) -> SerializedGraph:
        keys: dict[str, str] = {}
        taken = set()
        for id, record in self.records.items():  # A request id may have been used twice.
            keys[id] = (
                f"{record.request_id}#{id}" if record.request_id in taken else record.request_id
            )
            taken.add(record.request_id)
        triggered = [(each.parent_id or "", each.id) for each in self.records.values()]
        edges = [
            GraphEdge(
                key=f"{keys[source]}->{keys[target]}:{kind.edge_type}",
                source=keys[source],
                target=keys[target],
                attributes=kind,
            )
            for kind, pairs in (
                (EdgeAttributes("triggered"), triggered),
                (EdgeAttributes("depends_on"), self.dependencies),
            )
            for source, target in pairs
            if source in keys and target in keys
        ]
        return SerializedGraph(
            options={"type": "directed", "multi": True, "allowSelfLoops": False},
            nodes=[GraphNode(keys[id], _attributes(each)) for id, each in self.records.items()],
            edges=sorted(edges, key=lambda edge: edge.key),
        )

    @classmethod
    def parse(cls, serialized: object, now: float) -> "CallGraph":
        """The calls get new ids of their own."""
        try:
            graph = msgspec.convert(serialized, SerializedGraph)
        except msgspec.ValidationError as error:
            raise ValidationError(f"The graph is not valid: {problem_of(error)}") from None
        records = {node.key: _record(node.attributes, now) for node in graph.nodes}
        if len(records) < len(graph.nodes):
            raise ValidationError("Two nodes of the graph have the same key.")
        parents: dict[str, list[str]] = {key: [] for key in records}
        needs: dict[str, list[str]] = {key: [] for key in records}
        for edge in graph.edges:
            if missing := {edge.source, edge.target} - records.keys():
                raise ValidationError(
                    f"An edge refers to {excerpt(min(missing))}, which is not a node of the graph."
                )
            if edge.attributes.edge_type == "depends_on":
                needs[edge.source].append(edge.target)
            elif parents[edge.target]:
                raise ValidationError(f"the call {excerpt(edge.target)} has two parents")
            else:
                parents[edge.target].append(edge.source)
        _ordered(needs)
        for key in _ordered(parents):
            for parent in (records[each] for each in parents[key]):
                child = records[key]
                child.parent_id, child.root_id = parent.id, parent.root_id
                child.parent_request_id = parent.request_id
        pairs = {(records[key].id, records[each].id) for key in needs for each in needs[key]}
        return cls(records.values(), pairs)


def _ordered(predecessors: Mapping[str, Collection[str]]) -> list[str]:
    try:
        return list(TopologicalSorter(predecessors).static_order())
    except CycleError as error:
        path = " -> ".join(map(excerpt, error.args[1][:10]))
        raise DependencyCycle(f"the graph has a cycle: {path}") from None


_TIMES = ("requested_at", "started_at", "completed_at")


def _time_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")


def _seconds(text: str) -> float:
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        if moment.tzinfo is not None and 0 <= moment.timestamp() < 2**37:
            return moment.timestamp()
    raise ValidationError(f"{excerpt(text)} is not a time. Write it like 2026-12-21T15:30:00Z.")


def _attributes(record: CallRecord) -> CallAttributes:
    fields = {name: getattr(record, name) for name in CallAttributes.__struct_fields__}
    for name in _TIMES:
        fields[name] = None if fields[name] is None else _time_text(fields[name])
    return CallAttributes(**fields)


def _record(attributes: CallAttributes, now: float) -> CallRecord:
    fields = msgspec.structs.asdict(attributes)
    for name in _TIMES:
        fields[name] = None if fields[name] is None else _seconds(fields[name])
    fields["requested_at"] = fields["requested_at"] or fields["started_at"] or now
    identity = fields["identity"] = attributes.identity or Identity(id="unknown")
    id = new_id()
    return CallRecord(id=id, root_id=id, caller=identity.id, **fields)
