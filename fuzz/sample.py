"""A small workspace with one of everything, and the commands that make and change it."""

from hub.extensions.agents.chart import FORMAT, MARK, NODE_TYPE
from hub.extensions.agents.rule import ChartRule
from hub.storage import Commit
from hub.storage.log_lines import encode_commits
from hub.storage.projection import Projection
from hub.workspaces.deciding import Decider
from hub.workspaces.rules import Rules
from hub.workspaces.submission import digest_of
from hub_protocol import Event, Limits, WorkspaceMeta, evolve, parse_command
from hub_protocol.values import JsonObject

META = WorkspaceMeta(slug="w", title="w", created_at=0.0)
LIMITS = Limits()
TEXT = "one \N{GRINNING FACE} twö"

_EVIDENCE = {"kind": "evidence", "source_ref": {"slug": "d", "page": 1, "bbox": [0, 0, 1, 1]}}

OPENING: list[tuple[str, JsonObject]] = [
    ("add_node", {"id": "area", "x": 1, "y": 2, "width": 300, "height": 200}),
    ("add_node", {"id": "plain", "parent": "area", "data": {"text": TEXT, "k": {"v": 1}}}),
    ("add_node", {"id": "typed", "data": {"text": TEXT}}),
    ("add_edge", {"id": "e", "source": "plain", "target": "typed"}),
    ("splice_text", {"id": "typed", "text": "!"}),
]
CHANGES: list[tuple[str, JsonObject]] = [
    ("add_node", {"id": "bot", "node_type": NODE_TYPE, "data": {MARK: FORMAT}}),
    ("move_node", {"id": "plain", "x": 5, "y": -0.5}),
    ("resize_node", {"id": "plain", "width": 10, "height": 20}),
    ("update_node", {"id": "plain", "label": "L", "data": {"k": {"v": None, "w": [1]}}}),
    ("update_node", {"id": "typed", "data": {"text": "one three"}}),
    ("reparent_node", {"id": "typed", "parent": "area"}),
    ("update_edge", {"id": "e", "edge_type": "anchored", "data": _EVIDENCE}),
    ("splice_text", {"id": "typed", "start": 1, "end": 5, "text": "x", "base": TEXT}),
    ("replace_text", {"id": "plain", "field": "text", "text": "two", "base": "one"}),
    ("checkpoint", {"name": "here"}),
    ("batch", {"commands": [{"name": "remove_edge", "payload": {"id": "e"}}]}),
    ("remove_node", {"id": "area", "recursive": False, "reason": "why"}),
    ("clear_canvas", {}),
]


class Sample:
    """Decides and applies as the pipeline does, with its log in memory."""

    def __init__(self, state: Projection) -> None:
        self.state = state
        self.log = b""
        self._decider = Decider(Rules([("agents", ChartRule())]))

    @classmethod
    def opened(cls) -> "Sample":
        sample = cls(Projection(META))
        for name, payload in OPENING:
            sample.run(name, payload)
        return sample

    def run(
        self, name: str, payload: JsonObject, command_id: str = "", series: str | None = None
    ) -> list[Event]:
        state, command = self.state, parse_command(name, payload, LIMITS)
        digest, changes = digest_of(name, payload), self._decider.decide(state, command)
        last = state.version + len(changes)
        command_id = command_id or f"c{last}"
        events = []
        for version, (kind, content) in enumerate(changes, state.version + 1):
            if version == last:
                event = Event(command_id, 0.0, version, "w", kind, content, None, "ada", series)
            else:
                event = Event(f"e{version}", 0.0, version, "w", kind, content, command_id, "ada")
            evolve(state, event)
            events.append(event)
        if events:
            self.log += encode_commits([Commit(events, digest)], len(self.log))[0]
        return events


def content_of(state: Projection) -> object:
    """As text, in which true is not 1."""
    texts = {
        node_id: {field: list(updates) for field, updates in fields.items()}
        for node_id, fields in state.texts.items()
    }
    items = (sorted(map(repr, each.items())) for each in (state.nodes, state.edges))
    return state.version, state.event_id, *items, texts
