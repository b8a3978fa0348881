"""Figures: images, charts and clusters of vector drawing, with the labels on them."""

from hub.extensions.documents.pdf.blocks import Block
from hub.extensions.documents.pdf.drawing import Drawing
from hub.extensions.documents.pdf.geometry import (
    DisjointSets,
    area,
    contains_centre,
    grown,
    shared_area,
    touch,
    union,
)
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption, is_note
from hub.extensions.documents.pdf.tables.phrases import is_wordy
from hub.extensions.documents.pdf.tables.vocabulary import has_unit
from hub.extensions.documents.pdf.tokens import (
    Phrase,
    Token,
    line_parts,
    lines_of,
    rows,
    split_by,
    usual_size,
)

MAX_FIGURES = 100
_GRID_SQUARES = 60
_TITLE_HEIGHT = 16
_MAX_MARKS = 10_000
_MIN_FIGURE_SIZE = 24.0


def find_figures(
    drawing: Drawing, charts: list[Box], tables: list[Box], tokens: list[Token], page: float
) -> list[Box]:
    """What has running text on it is a background, and no figure."""
    images = _merged_strips(drawing.images)
    marks = charts + images + drawing.shapes
    if tokens or tables:
        marks = [box for box in marks if area(box) < 0.8 * page]
    large = sorted((box for box in marks if area(box) > 0.02 * page), key=area)[-MAX_FIGURES:]
    backgrounds = {box for box in large if _is_background(box, tokens)}
    # A picture's own labels are part of it, so less text makes it a background.
    backgrounds |= {box for box in set(images) & set(large) if len(split_by(box, tokens)[0]) > 40}
    clusters = _clusters(
        [box for box in marks if box not in backgrounds], page**0.5 / _GRID_SQUARES
    )
    return [
        box
        for box in clusters
        if not any(shared_area(box, table) > 0.5 * area(box) for table in tables)
        and not _is_background(box, tokens)
    ]


def figure_blocks(
    figures: list[Box], tokens: list[Token], tables: list[Box]
) -> tuple[list[Block], list[Token]]:
    """The figures with their labels, and the words that are left."""
    blocks = []
    for box in figures:
        if any(shared_area(box, table) > 0.5 * area(box) for table in tables):
            continue
        titles = [(left, top - _TITLE_HEIGHT, right, top) for left, top, right, _ in tables]
        labels = [
            token
            for token in labels_of(box, tokens)
            if contains_centre(box, token.box)
            or not any(contains_centre(title, token.box) for title in titles)
        ]
        taken = {token.order for token in labels}
        tokens = [token for token in tokens if token.order not in taken]
        lines = lines_of(labels)
        blocks.append(Block("figure", box, "\n".join(line.text for line in lines), lines))
    return blocks, tokens


def _merged_strips(images: list[Box]) -> list[Box]:
    """A large picture is often stored as strips."""
    whole: list[Box] = []
    for box in sorted(images, key=lambda box: (round(box[0]), round(box[2]), box[1])):
        if whole and max(abs(whole[-1][at] - box[to]) for at, to in ((0, 0), (2, 2), (3, 1))) < 1:
            whole[-1] = union([whole[-1], box])
        else:
            whole.append(box)
    return whole


def _is_long(line: Phrase) -> bool:
    return line.width > 15 * line.size and len(line.text) > 25 and is_wordy(line)


def labels_of(box: Box, tokens: list[Token]) -> list[Token]:
    """The words on a figure, and the numbers and titles along its axes."""
    inside, _ = split_by(box, tokens)
    size = usual_size(inside)
    level = [
        token for token in tokens if token.y1 > box[1] - 3 * size and token.y0 < box[3] + 4 * size
    ]
    labels = [token for token in inside if token.turn]
    for row in rows(token for token in level if not token.turn):
        for part in line_parts(row):
            if is_caption(part.text) or is_note(part.text) or _is_long(part):
                continue
            is_scale = not any(map(str.isalpha, part.text)) and part.y1 > box[1] - size
            is_title = part.text[-1] in ")]" and has_unit(part.text) and not part.bold
            if (
                shared_area(box, part.box) > 0.5 * area(part.box)
                or (is_scale and touch(grown(box, 1.5 * size), part.box))
                or (is_title and touch(grown(box, 2.5 * size), part.box))
            ):
                labels += part.tokens
    return labels


def _is_background(box: Box, tokens: list[Token]) -> bool:
    inside = [token for token in split_by(box, tokens)[0] if not token.turn]
    if sum(area(token.box) for token in inside) > 0.2 * area(box):
        return True
    parts = [part for row in rows(inside) for part in line_parts(row)]
    long = sum(len(part.tokens) for part in parts if _is_long(part))
    return long > max(30, 0.7 * len(inside))


def _clusters(boxes: list[Box], side: float) -> list[Box]:
    """The largest groups of boxes that lie in neighbouring squares of a coarse grid."""
    by_squares: dict[tuple[int, ...], list[Box]] = {}
    for box in boxes:
        squares = tuple(int(edge // side) for edge in grown(box, side / 4))
        by_squares.setdefault(squares, []).append(box)
    if len(by_squares) > _MAX_MARKS:
        return _clusters(boxes, 4 * side)
    groups = DisjointSets(len(by_squares))
    # For each row of squares, the runs of columns that are taken, and by whom.
    runs: dict[int, list[tuple[int, int, int]]] = {}
    for index, (left, top, right, bottom) in enumerate(by_squares):
        for row in range(top, min(bottom, top + 4 * _GRID_SQUARES) + 1):
            runs.setdefault(row, []).append((left, right, index))
    for taken in runs.values():
        taken.sort()
        _, end, owner = taken[0]
        for left, right, index in taken:
            if left <= end:
                groups.join(owner, index)
            if right > end:
                end, owner = right, index
    parts = [union(alike) for alike in by_squares.values()]
    found = [union(parts[index] for index in group) for group in groups.members()]
    found = [box for box in found if min(box[2] - box[0], box[3] - box[1]) >= _MIN_FIGURE_SIZE]
    kept: list[Box] = []
    for box in sorted(found, key=area, reverse=True)[:MAX_FIGURES]:
        if not any(shared_area(box, other) > 0.5 * area(box) for other in kept):
            kept.append(box)
    return kept
