"""From words and drawing to a page's lines and regions."""

import hashlib
from collections import Counter
from collections.abc import Callable

from msgspec import structs

from hub.extensions.documents.pdf.bidi import is_right_to_left
from hub.extensions.documents.pdf.blocks import Block, text_blocks
from hub.extensions.documents.pdf.drawing import Drawing
from hub.extensions.documents.pdf.figures import figure_blocks, find_figures
from hub.extensions.documents.pdf.geometry import on_page, turned, union
from hub.extensions.documents.pdf.margins import mark_margins
from hub.extensions.documents.pdf.model import Region, Word
from hub.extensions.documents.pdf.order import reading_order
from hub.extensions.documents.pdf.tables.aligned import aligned_tables
from hub.extensions.documents.pdf.tables.ruled import ruled_tables
from hub.extensions.documents.pdf.tables.rules import Rules
from hub.extensions.documents.pdf.tokens import (
    SLANTED,
    Token,
    box_of,
    lines_of,
    text_of,
    usual_size,
)


def lay_out(
    number: int,
    width: float,
    height: float,
    tokens: list[Token],
    drawing: Drawing,
    repeats: Callable[[str], bool],
) -> tuple[list[list[Word]], list[Region]]:
    """`repeats` says whether a text is also at the edge of a nearby page."""
    directions: Counter[int] = Counter()
    for token in tokens:
        if token.turn != SLANTED:
            directions[token.turn] += len(token.text)
    turns = [turn for turn, _ in directions.most_common()] or [0]
    blocks = _blocks(tokens, drawing, turns, width * height)
    leftwards = is_right_to_left("".join(block.text[:200] for block in blocks[:50]))
    mark_margins(blocks, width, height, repeats)
    blocks = _in_order(blocks, turns[0], leftwards, height)
    lines = [
        [Word(token.text, on_page(token.bbox, width, height)) for token in line.read()]
        for block in blocks
        for line in block.lines
    ]
    return lines, _regions(number, width, height, blocks)


def _blocks(tokens: list[Token], drawing: Drawing, turns: list[int], page: float) -> list[Block]:
    """Holds the page each way that its text runs. The blocks' boxes are as displayed."""
    slanted = [token for token in tokens if token.turn == SLANTED]
    tokens = [token for token in tokens if token.turn != SLANTED]
    size = usual_size(tokens)
    blocks: list[Block] = []
    for turn in turns:
        held = [token.turned(turn) for token in tokens]
        if turn != turns[0] and not any(token.turn == 0 for token in held):
            continue
        drawn = drawing.turned(turn)
        rules = Rules.of(drawn, held)
        ruled, held, charts = ruled_tables(held, rules, drawn)
        figures = find_figures(drawn, charts, ruled, held, page) if turn == turns[0] else []
        upright = [token for token in held if token.turn == 0]
        aligned, upright = aligned_tables(upright, rules, figures)
        held = upright + [token for token in held if token.turn != 0]
        pictures, held = figure_blocks(figures, held, aligned)
        upright = [token for token in held if token.turn == 0]
        body = _body_size(upright, size)
        for block in ruled + aligned + pictures + text_blocks(upright, body):
            blocks.append(_displayed(block, turn))
        tokens = [token.turned(-turn) for token in held if token.turn != 0]
    return blocks + _slanted_blocks(slanted)


def _body_size(prose: list[Token], overall: float) -> float:
    """The largest size that holds much prose: tables, notes and quotations may hold more."""
    lengths: Counter[float] = Counter()
    for token in prose:
        lengths[token.size] += len(token.text)
    much = max(200, 0.12 * lengths.total())
    few = max(overall, usual_size(prose)) if lengths.total() > 80 else overall
    return max((size for size, length in lengths.items() if length >= much), default=few)


def _displayed(block: Block, turn: int) -> Block:
    ink = [token.bbox for line in block.lines for token in line.tokens]
    block.bbox, block.turn = union([turned(block.bbox, -turn), *ink]), turn
    if block.cells and turn:
        block.cells = [structs.replace(cell, bbox=turned(cell.bbox, -turn)) for cell in block.cells]
    return block


def _slanted_blocks(tokens: list[Token]) -> list[Block]:
    runs: list[list[Token]] = []
    for token in tokens:
        if runs and token.order == runs[-1][-1].order + 1:
            runs[-1].append(token)
        else:
            runs.append([token])
    return [
        Block("paragraph", box_of(run), text_of(lines), lines, turn=SLANTED)
        for run, lines in zip(runs, map(lines_of, runs), strict=True)
    ]


def _in_order(blocks: list[Block], turn: int, leftwards: bool, height: float) -> list[Block]:
    """Margins and watermarks are set aside, since they would hide the gutters."""
    parts: list[list[Block]] = [[], [], [], []]
    for block in blocks:
        if block.kind == "margin":
            parts[0 if block.bbox[3] < height / 2 else 3].append(block)
        else:
            parts[2 if block.turn == SLANTED else 1].append(block)
    return [
        part[index]
        for part in parts
        for index in reading_order([turned(block.bbox, turn) for block in part], leftwards)
    ]


def _regions(number: int, width: float, height: float, blocks: list[Block]) -> list[Region]:
    regions: dict[str, Region] = {}
    copies: Counter[str] = Counter()
    for block in blocks:
        bbox = on_page(block.bbox, width, height)
        content = f"{block.kind}\n{[round(side) for side in bbox]}\n{block.text}"
        name = None
        while name is None or name in regions:
            digest = hashlib.sha256(f"{copies[content]}\n{content}".encode()).hexdigest()
            name = f"p{number}-{digest[:8]}"
            copies[content] += 1
        cells = block.cells and [
            structs.replace(cell, bbox=on_page(cell.bbox, width, height)) for cell in block.cells
        ]
        size = block.size if block.kind == "heading" else None
        regions[name] = Region(
            id=name,
            kind=block.kind,
            page=number,
            bbox=bbox,
            text=block.text,
            cells=cells,
            size=size,
        )
    return list(regions.values())
