"""What others did between two versions, node by node. It blocks."""

from typing import Literal

from msgspec import Struct

from hub.api.events import HistoryReader
from hub_protocol import Event
from hub_protocol.events import CLEARED, PRESENTATIONAL, subject_of

MAX_EVENTS, MAX_NODES = 50_000, 100

What = Literal["added", "changed", "moved", "removed"]


class NodeNews(Struct):
    id: str
    change: What
    actors: list[str]
    label: str = ""
    node_type: str = ""


class Summary(Struct, kw_only=True):
    """`nodes` are the latest of `node_count`. It `is_partial` if earlier changes are left out."""

    actors: list[str] = []
    nodes: list[NodeNews] = []
    node_count: int = 0
    edge_count: int = 0
    threads: list[str] = []
    was_cleared: bool = False
    is_partial: bool = False


def summarize(history: HistoryReader, since: int, visitor: str) -> Summary:
    first = max(since, history.version - MAX_EVENTS) + 1
    summary = Summary(is_partial=first > since + 1 or since < history.start)
    nodes: dict[str, NodeNews] = {}
    edges, threads, actors = set[str](), dict[str, None](), dict[str, None]()
    for event in history.lines(first, history.version):
        if event.actor == visitor:
            continue
        kind, id = subject_of(event) or (None, "")
        if kind == "node":
            _note(nodes, id, event)
        elif kind == "edge":
            edges.add(id)
        elif event.type == "CommentAdded" and "thread_id" in event.payload:
            threads[event.payload["thread_id"]] = None
        elif event.type == CLEARED:
            summary.was_cleared, nodes, edges = True, {}, set()
        else:
            continue
        actors[event.actor] = None
    summary.nodes, summary.node_count = [*reversed(nodes.values())][:MAX_NODES], len(nodes)
    summary.actors, summary.threads = [*actors][:MAX_NODES], [*threads][-MAX_NODES:]
    summary.edge_count = len(edges)
    return summary


def _note(nodes: dict[str, NodeNews], id: str, event: Event) -> None:
    news = nodes.pop(id, None)
    before = news.change if news else None
    change: What
    if event.type == "NodeRemoved":
        if before == "added":  # The visitor never saw it.
            return
        change = "removed"
    elif event.type == "NodeAdded":
        change = "changed" if before == "removed" else "added"
    elif event.type in PRESENTATIONAL:
        change = before or "moved"
    else:
        change = "added" if before == "added" else "changed"
    actors = news.actors if news else []
    nodes[id] = NodeNews(id, change, [*dict.fromkeys([*actors, event.actor])][:10])
