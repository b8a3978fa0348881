"""What a page shows besides text, sorted by what it may mean for layout."""

from msgspec import Struct, field

from hub.extensions.documents.pdf.geometry import turned
from hub.extensions.documents.pdf.model import Box


class Drawing(Struct):
    """`rules` are level or upright lines, as boxes with no height or no width.

    `fills` are rectangles with their colours, in the order painted. `shapes` are all the rest:
    curves, slopes and shadings.
    """

    rules: list[Box] = field(default_factory=list)
    fills: list[tuple[Box, int]] = field(default_factory=list)
    shapes: list[Box] = field(default_factory=list)
    images: list[Box] = field(default_factory=list)

    def turned(self, turns: int) -> "Drawing":
        if turns % 4 == 0:
            return self
        return Drawing(
            [turned(box, turns) for box in self.rules],
            [(turned(box, turns), colour) for box, colour in self.fills],
            [turned(box, turns) for box in self.shapes],
            [turned(box, turns) for box in self.images],
        )


WHITE = 0xFFFFFF
