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
from hub.extensions.documents.pdf.model import Correction, Region, Word
from hub.extensions.documents.pdf.order import reading_order
from hub.extensions.documents.pdf.tables.aligned import aligned_tables
from hub.extensions.documents.pdf.tables.captions import add_caption
from hub.extensions.documents.pdf.tables.drawn import table_in
from hub.extensions.documents.pdf.tables.drawn_glyphs import mark_drawn_glyphs
from hub.extensions.documents.pdf.tables.finishing import table_block, table_blocks
from hub.extensions.documents.pdf.tables.heading_rows import HeadingRows
from hub.extensions.documents.pdf.tables.key_values import colon_lists, leader_lists
from hub.extensions.documents.pdf.tables.ruled import ruled_tables
from hub.extensions.documents.pdf.tables.rules import Rules, Shading
from hub.extensions.documents.pdf.tokens import (
    SLANTED,
    Token,
    box_of,
    lines_of,
    split_by,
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
    turns = _directions(tokens)
    blocks = _blocks(tokens, drawing, turns, width * height)
    leftwards = is_right_to_left("".join(block.text[:200] for block in blocks[:50]))
    mark_margins(blocks, width, height, repeats)
    margins = {block.text for block in blocks if block.kind == "margin"}
    for table in (block.table for block in blocks if block.table):
        table.caption = None if table.caption in margins else table.caption
    blocks = _in_order(blocks, turns[0], leftwards, height)
    lines = [
        [Word(token.text, on_page(token.bbox, width, height)) for token in line.read()]
        for block in blocks
        for line in block.lines
    ]
    return lines, _regions(number, width, height, blocks)


def corrected_table(
    number: int, width: float, height: float, tokens: list[Token], drawing: Drawing, how: Correction
) -> Region | None:
    """None if there is no text in its box."""
    inside, outside = split_by(how.bbox, (token for token in tokens if token.turn != SLANTED))
    if not inside:
        return None
    turn = _directions(inside)[0] if how.columns is None else 0
    words, drawn = [token.turned(turn) for token in inside], drawing.turned(turn)
    shading = Shading(drawn.fills)
    table = table_in(turned(how.bbox, turn), words, Rules.of(drawn, shading, words), how.columns)
    if not table.cells:
        return None
    mark_drawn_glyphs(table, drawn)
    depth = HeadingRows(table, shading).count() if how.header_rows is None else how.header_rows
    block = table_block(table, min(depth, len(table.rows)), shading)
    others = [token.turned(turn) for token in outside if token.turn == turn]
    add_caption(block, text_blocks(others, usual_size(tokens)), [])
    return _regions(number, width, height, [_displayed(block, turn)])[0]


def _directions(tokens: list[Token]) -> list[int]:
    """The most used first."""
    lengths: Counter[int] = Counter()
    for token in tokens:
        if token.turn != SLANTED:
            lengths[token.turn] += len(token.text)
    return [turn for turn, _ in lengths.most_common()] or [0]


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
        shading = Shading(drawn.fills)
        rules = Rules.of(drawn, shading, held)
        lists, held = leader_lists(held, rules)
        drafts, held, charts = ruled_tables(held, rules, drawn)
        drafts += lists
        boxes = [table.bbox for table in drafts]
        figures = find_figures(drawn, charts, boxes, held, page) if turn == turns[0] else []
        upright = [token for token in held if token.turn == 0]
        aligned, upright = aligned_tables(upright, rules, figures, drawn.shapes)
        held = upright + [token for token in held if token.turn != 0]
        pictures, held = figure_blocks(figures, held, [table.bbox for table in aligned])
        lists, upright = colon_lists([token for token in held if token.turn == 0])
        aligned += lists
        texts = text_blocks(upright, _body_size(upright, size))
        for draft in drafts + aligned:
            mark_drawn_glyphs(draft, drawn)
        tables = [block for table in drafts + aligned for block in table_blocks(table, shading)]
        for table in tables:
            add_caption(table, texts, tables)
        blocks += (_displayed(block, turn) for block in tables + pictures + texts)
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
    if (table := block.table) and turn:
        table.cells = [structs.replace(cell, bbox=turned(cell.bbox, -turn)) for cell in table.cells]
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
        parts = structs.asdict(block.table) if block.table else {}
        if block.table:
            parts["cells"] = [
                structs.replace(cell, bbox=on_page(cell.bbox, width, height))
                for cell in block.table.cells
            ]
        size = block.size if block.kind == "heading" else None
        regions[name] = Region(
            id=name,
            kind=block.kind,
            page=number,
            bbox=bbox,
            text=block.text,
            size=size,
            **parts,
        )
    return list(regions.values())
