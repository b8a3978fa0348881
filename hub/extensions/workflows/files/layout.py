"""Places for the nodes of one scope: the file's own, or else columns from left to right."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hub.extensions.workflows.step_order import StepOrder

STEP_SIZE = 200.0, 80.0
_GAP_X, _GAP_Y = 100.0, 40.0
_MARGIN, _HEADER = 30.0, 70.0
_ROOT = ""


@dataclass
class Box:
    position: tuple[float, float] | None = None
    size: tuple[float, float] = STEP_SIZE


def arrange(boxes: Mapping[str, Box], routes: Mapping[str, Sequence[str]]) -> tuple[float, float]:
    """Gives each a position inside its parent. Returns the size that the parent needs."""
    bottoms = [box.position[1] + box.size[1] for box in boxes.values() if box.position]
    left = min((box.position[0] for box in boxes.values() if box.position), default=0.0)
    loose = {key: box for key, box in boxes.items() if box.position is None}
    _in_columns(loose, routes, left, max(bottoms, default=0.0) + _GAP_Y)

    corners = [box.position for box in boxes.values() if box.position] or [(0.0, 0.0)]
    left, top = min(x for x, _ in corners), min(y for _, y in corners)
    width, height = STEP_SIZE
    for box in boxes.values():
        assert box.position is not None
        x, y = round(box.position[0] - left + _MARGIN), round(box.position[1] - top + _HEADER)
        box.position = x, y
        width, height = max(width, x + box.size[0]), max(height, y + box.size[1])
    return width + _MARGIN, height + _MARGIN


def _in_columns(
    boxes: Mapping[str, Box], routes: Mapping[str, Sequence[str]], x: float, top: float
) -> None:
    """Each is one column to the right of the last step that leads to it."""
    successors = {key: [to for to in routes.get(key, ()) if to in boxes] for key in boxes}
    led_to = {to for targets in successors.values() for to in targets}
    # The search takes the last first, and must come to a cycle by its way in.
    starts = sorted(boxes, key=lambda key: (key not in led_to, key == "begin"))
    order = StepOrder(_ROOT, successors | {_ROOT: starts})
    depths = dict.fromkeys(boxes, 0)
    columns = defaultdict[int, list[Box]](list)
    for key in order.steps[1:]:
        columns[depths[key]].append(boxes[key])
        for to in successors[key]:
            if (key, to) not in order.returns:
                depths[to] = max(depths[to], depths[key] + 1)
    heights = {n: sum(box.size[1] + _GAP_Y for box in column) for n, column in columns.items()}
    tallest = max(heights.values(), default=0.0)
    for depth in sorted(columns):
        y = top + (tallest - heights[depth]) / 2
        for box in columns[depth]:
            box.position, y = (x, y), y + box.size[1] + _GAP_Y
        x += max(box.size[0] for box in columns[depth]) + _GAP_X
