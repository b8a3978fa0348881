"""Free positions for new nodes, found without looking at the other nodes.

Picture a grid, eight slots wide, numbered in reading order. A new node takes the slot after the
last one that any sibling reaches, so it covers only slots that nobody touches.
"""

import math
from collections.abc import Iterable

from sortedcontainers import SortedList

from hub_protocol.models import Node

COLUMNS = 8
GAP = 40
ASSUMED_WIDTH = 200
ASSUMED_HEIGHT = 120
SLOT_WIDTH = ASSUMED_WIDTH + GAP
SLOT_HEIGHT = ASSUMED_HEIGHT + GAP


class Grid:
    """The last slot that each child of one parent reaches."""

    def __init__(self, siblings: Iterable[Node]) -> None:
        self._reached = SortedList(map(_last_slot, siblings))

    def add(self, node: Node) -> None:
        self._reached.add(_last_slot(node))

    def remove(self, node: Node) -> None:
        self._reached.remove(_last_slot(node))

    def free_position(self, width: float | None) -> tuple[float, float]:
        row, column = divmod(self._reached[-1] + 1 if self._reached else 0, COLUMNS)
        if column and column * SLOT_WIDTH + (width or ASSUMED_WIDTH) > COLUMNS * SLOT_WIDTH:
            row, column = row + 1, 0
        return float(column * SLOT_WIDTH), float(row * SLOT_HEIGHT)


def _last_slot(node: Node) -> int:
    right = node.x + (node.width or ASSUMED_WIDTH)
    bottom = node.y + (node.height or ASSUMED_HEIGHT)
    if right <= 0 or bottom <= 0:
        return -1
    # A node right of the grid counts as in its last column, where a wide newcomer would meet it.
    column = min(math.ceil(right / SLOT_WIDTH), COLUMNS) - 1
    return (math.ceil(bottom / SLOT_HEIGHT) - 1) * COLUMNS + column
