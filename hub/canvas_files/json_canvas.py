"""JSON Canvas 1.0, which has no parents: a group holds whatever lies within it.

What the format has no field for travels in `canvasHub`, and what a node has no field for in
`data.json_canvas`. So a canvas survives the way there and back in either direction.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from hub.canvas_files import json_canvas_tables as tables
from hub.canvas_files import markdown
from hub_protocol import AddNode, Edge, Node
from hub_protocol.errors import InvalidFile, excerpt
from hub_protocol.placement import ASSUMED_HEIGHT, ASSUMED_WIDTH, GAP
from hub_protocol.tables import NODE_TYPE as TABLE
from hub_protocol.values import MAX_SAFE_INTEGER, JsonObject
from hub_protocol.workspace import FrozenWorkspace

OURS = "canvasHub"
THEIRS = "json_canvas"

_NODE_TYPES = {"text": "note", "group": "area"}
_IN_DATA = {"text": ("text",), "file": ("file", "subpath"), "link": ("url",)}
_GEOMETRY = ("x", "y", "width", "height")
_EDGE_FIELDS = {"id": "id", "fromNode": "source", "toNode": "target", "label": "label"}
_MAX_LABEL_LENGTH = 200
_NOTE_WIDTH = 240
_FARTHEST = MAX_SAFE_INTEGER // 2
_GROWTH = 4
# A cell has more groups than this only where they are piled on one another.
_MAX_TRIES = 128

_Node = TypeVar("_Node", Node, AddNode)
_Size = tuple[float | None, float | None]


class _Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    def holds(self, other: "_Box") -> bool:
        return (
            self.x <= other.x <= other.x + other.width <= self.x + self.width
            and self.y <= other.y <= other.y + other.height <= self.y + self.height
        )


def read(nodes: list[Any], edges: list[Any]) -> tuple[list[JsonObject], list[JsonObject]]:
    """The payloads of `add_node` and `add_edge`."""
    _check(nodes, "node", ("id", "type"), _GEOMETRY)
    _check(edges, "edge", ("id", "fromNode", "toNode"), ())
    boxes = {node["id"]: _box(node) for node in nodes}
    payloads = []
    for node, container in zip(nodes, _containers(nodes), strict=True):
        fields = {"id": node["id"], "parent": container} | _content(node)
        if not isinstance(parent := fields["parent"], str) or parent not in boxes:
            parent = fields["parent"] = None  # Its recorded parent has been deleted since.
        left, top, _, _ = (0, 0, 0, 0) if parent is None else boxes[parent]
        x, y, width, height = boxes[node["id"]]
        size = {"width": width or None, "height": height or None}
        fitted = node.get(OURS, {}).get("fitted")
        if isinstance(fitted, dict) and fitted.get("to") == [width, height]:
            size = {name: fitted.get(name) for name in size}
        payloads.append(fields | {"x": x - left, "y": y - top} | size)
    read_edges, edges_at = [*map(_read_edge, edges)], defaultdict(list)
    for edge in read_edges:
        for end in {edge["source"], edge["target"]}:
            edges_at[end].append(edge)
    for node, payload in zip(nodes, payloads, strict=True):
        if _holds_a_table(node):
            tables.take_edits(payload, node["text"], edges_at[node["id"]])
    return payloads, read_edges


def write(frozen: FrozenWorkspace) -> JsonObject:
    in_order = parents_first(frozen.nodes)
    nodes = [*map(_write_node, in_order)]
    fitted = {node.id: _fitted(node, each) for node, each in zip(in_order, nodes, strict=True)}
    boxes = _boxes(in_order, fitted)
    for node, written in zip(in_order, nodes, strict=True):
        written |= (box := boxes[node.id])._asdict()
        if fitted[node.id] != (node.width, node.height):
            own = {"width": node.width, "height": node.height, "to": [box.width, box.height]}
            written.setdefault(OURS, {})["fitted"] = own
    for node, written, container in zip(in_order, nodes, _containers(nodes), strict=True):
        if container != node.parent:
            written.setdefault(OURS, {})["parent"] = node.parent
    return {"nodes": nodes, "edges": [_write_edge(edge) for edge in frozen.edges]}


def parents_first(nodes: Sequence[_Node]) -> list[_Node]:
    """Otherwise in their order, which is the order that they are drawn in."""
    by_id = {node.id: node for node in nodes}
    placed: dict[str, _Node] = {}
    for node in nodes:
        chain: dict[str, _Node] = {}
        ancestor: _Node | None = node
        while ancestor is not None and ancestor.id not in placed:
            if ancestor.id in chain:
                raise InvalidFile(f"node {excerpt(ancestor.id)} is inside itself")
            chain[ancestor.id] = ancestor
            ancestor = by_id.get(ancestor.parent or "")
        placed.update(reversed(chain.items()))
    return list(placed.values())


def _check(items: list[Any], kind: str, texts: Sequence[str], numbers: Sequence[str]) -> None:
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InvalidFile(f"{kind} number {number} is not a map")
        name = f"{kind} {excerpt(item['id'])}" if isinstance(item.get("id"), str) else None
        wrong = [(each, "text") for each in texts if not isinstance(item.get(each), str)]
        wrong += [(each, "a number") for each in numbers if not _is_coordinate(item.get(each))]
        for field, expected in wrong:
            raise InvalidFile(f"{name or f'{kind} number {number}'}: `{field}` must be {expected}")
        ours = item.get(OURS, {})
        if not isinstance(ours, dict) or not isinstance(ours.get("data", {}), dict):
            raise InvalidFile(f"{name}: `{OURS}` and its `data` must be maps")


def _is_coordinate(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= MAX_SAFE_INTEGER


def _box(node: JsonObject) -> _Box:
    return _Box(*(node[name] for name in _GEOMETRY))


def _containers(nodes: Sequence[JsonObject]) -> Iterator[str | None]:
    """For each node, the smallest group around it. Of two alike, the earlier holds the later."""
    boxes = [_box(node) for node in nodes]
    ranks = [(box.width * box.height, -place) for place, box in enumerate(boxes)]
    # Each group is filed under the cells that it touches, in a grid of about its own size.
    cells = defaultdict[tuple[int, int, int], list[int]](list)
    for place in sorted(range(len(nodes)), key=ranks.__getitem__):
        if nodes[place]["type"] == "group":
            x, y, width, height = boxes[place]
            level = math.ceil(math.log(max(width, height, 1), _GROWTH))
            for cell in {_cell(level, a, b) for a in (x, x + width) for b in (y, y + height)}:
                cells[cell].append(place)
    levels = {level for level, _, _ in cells}
    for box, rank in zip(boxes, ranks, strict=True):
        around: list[int] = []
        for level in levels:
            groups = cells.get(_cell(level, box.x, box.y), [])
            first = bisect_right(groups, rank, key=ranks.__getitem__)
            tried = groups[first : first + _MAX_TRIES]
            around += islice((each for each in tried if boxes[each].holds(box)), 1)
        yield nodes[min(around, key=ranks.__getitem__)]["id"] if around else None


def _cell(level: int, x: float, y: float) -> tuple[int, int, int]:
    return level, math.floor(x / _GROWTH**level), math.floor(y / _GROWTH**level)


def _content(node: JsonObject) -> JsonObject:
    """A node's type, label and data, and its parent where that is not told by where it lies."""
    kind, ours = node["type"], dict(node.get(OURS, {}))
    rest = {name: node[name] for name in node if name not in ("id", "type", OURS, *_GEOMETRY)}
    data = {name: rest.pop(name) for name in (*_IN_DATA.get(kind, ()), "color") if name in rest}
    shown = next((data[name] for name in ("text", "file", "url") if name in data), "")
    label = rest.pop("label", "") if kind == "group" else _title(shown)
    text_holds = ours.pop("textHolds", None)
    if text_holds == "label" and "text" in data:
        label = data.pop("text")
    elif _holds_a_table(node):
        label, _ = tables.split(data.pop("text"))
    elif text_holds == "both" and isinstance(data.get("text"), str):
        heading, _, text = data["text"].partition("\n")
        label, data["text"] = heading.removeprefix("# "), text.removeprefix("\n")
    if kind not in (*_IN_DATA, "group"):
        rest["type"] = kind
    data |= ours.pop("data", {}) | ({THEIRS: rest} if rest else {})
    known = {name: ours[name] for name in ("node_type", "label", "parent") if name in ours}
    return {"node_type": _NODE_TYPES.get(kind, kind), "label": label, "data": data} | known


def _holds_a_table(node: JsonObject) -> bool:
    is_text = node["type"] == "text" and isinstance(node.get("text"), str)
    return is_text and node.get(OURS, {}).get("textHolds") == "table"


def _title(text: object) -> str:
    lines = text.strip().splitlines() if isinstance(text, str) else []
    return lines[0].lstrip("#").strip()[:_MAX_LABEL_LENGTH] if lines else ""


def _fitted(node: Node, written: JsonObject) -> _Size:
    """The app makes a table, and a node that has no height, as large as what it shows."""
    is_table = _holds_a_table(written)
    if written["type"] != "text" or (node.height and not is_table):
        return node.width, node.height
    width = node.width or (_NOTE_WIDTH if node.node_type == "note" else ASSUMED_WIDTH)
    if is_table:
        width = max(width, markdown.table_width(tables.grid_of(node.data)))
    height = markdown.height_of(written["text"], width)
    if not is_table and height <= ASSUMED_HEIGHT and width == (node.width or ASSUMED_WIDTH):
        return node.width, node.height
    return width, max(height, ASSUMED_HEIGHT)


def _boxes(in_order: Sequence[Node], fitted: dict[str, _Size]) -> dict[str, _Box]:
    """On the canvas, in whole pixels. A node with no size is as large as its children need."""
    needs = defaultdict[str | None, tuple[float, float]](lambda: (ASSUMED_WIDTH, ASSUMED_HEIGHT))
    sizes = {}
    for node in reversed(in_order):
        least_width, least_height = (each or 0 for each in fitted[node.id])
        width = max(least_width, node.width or needs[node.id][0])
        height = max(least_height, node.height or needs[node.id][1])
        sizes[node.id] = (max(_pixels(width), 1), max(_pixels(height), 1))
        right, bottom = needs[node.parent]
        needs[node.parent] = (max(right, node.x + width + GAP), max(bottom, node.y + height + GAP))
    boxes: dict[str, _Box] = {}
    for node in in_order:
        left, top, _, _ = (0, 0, 0, 0) if node.parent is None else boxes[node.parent]
        boxes[node.id] = _Box(_pixels(left + node.x), _pixels(top + node.y), *sizes[node.id])
    return boxes


def _pixels(length: float) -> int:
    """Held to half of what JSON can say, so that the distance between two can be said too."""
    return max(-_FARTHEST, min(round(length), _FARTHEST))


def _write_node(node: Node) -> JsonObject:
    """All but where it is."""
    theirs = _theirs(node.data, ("id", *_GEOMETRY))
    texts = {name: value for name, value in node.data.items() if isinstance(value, str)}
    kind = "group" if node.node_type == "area" else "text"
    if _IN_DATA.get(node.node_type, ("",))[0] in texts.keys() - {""}:
        kind = node.node_type
    if isinstance(theirs.get("type"), str):
        kind = theirs["type"]
    written = {"id": node.id, **theirs, "type": kind}
    written |= {name: texts[name] for name in (*_IN_DATA.get(kind, ()), "color") if name in texts}
    ours: JsonObject = {}
    if kind == "group" and node.label:
        written["label"] = node.label
    elif kind == "text" and node.node_type == TABLE:
        written["text"], ours["textHolds"] = tables.text_of(node.label, node.data), "table"
    elif kind == "text" and "text" not in texts:
        written["text"], ours["textHolds"] = node.label, "label"
    elif (
        kind == "text" and node.label not in ("", _title(texts["text"])) and "\n" not in node.label
    ):
        written["text"], ours["textHolds"] = f"# {node.label}\n\n{texts['text']}", "both"

    told = _content({**written, OURS: ours})
    ours |= {
        name: getattr(node, name)
        for name in ("node_type", "label")
        if told[name] != getattr(node, name)
    }
    if data := _untold(node.data, told["data"]):
        ours["data"] = data
    return written | ({OURS: ours} if ours else {})


def _read_edge(edge: JsonObject) -> JsonObject:
    ours = edge.get(OURS, {})
    fields = {ours_name: edge.get(name) for name, ours_name in _EDGE_FIELDS.items()}
    fields |= {name: ours.get(name) for name in ("edge_type", "source_handle", "target_handle")}
    rest = {name: edge[name] for name in edge if name not in (*_EDGE_FIELDS, OURS)}
    data = {"color": rest.pop("color")} if "color" in rest else {}
    return fields | {"data": data | ours.get("data", {}) | ({THEIRS: rest} if rest else {})}


def _write_edge(edge: Edge) -> JsonObject:
    written = {
        name: value for name, field in _EDGE_FIELDS.items() if (value := getattr(edge, field))
    }
    written |= _theirs(edge.data, (*_EDGE_FIELDS, "color"))
    if isinstance(color := edge.data.get("color"), str):
        written["color"] = color
    ours = {
        "edge_type": None if edge.edge_type == "floating" else edge.edge_type,
        "source_handle": edge.source_handle,
        "target_handle": edge.target_handle,
        "data": _untold(edge.data, _read_edge(written)["data"]),
    }
    ours = {name: value for name, value in ours.items() if value}
    return written | ({OURS: ours} if ours else {})


def _theirs(data: JsonObject, taken: Any) -> JsonObject:
    kept = data.get(THEIRS)
    if not isinstance(kept, dict):
        return {}
    return {name: value for name, value in kept.items() if name not in (*taken, OURS)}


def _untold(data: JsonObject, told: JsonObject) -> JsonObject:
    return {name: value for name, value in data.items() if name not in told or told[name] != value}
