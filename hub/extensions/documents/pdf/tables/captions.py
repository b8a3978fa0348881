"""A table's caption, and the unit that the caption or a note states for it."""

from hub.extensions.documents.pdf.blocks import Block
from hub.extensions.documents.pdf.prose import is_caption, is_note
from hub.extensions.documents.pdf.records import rows_in
from hub.extensions.documents.pdf.tables.vocabulary import stated_unit

_MAX_TITLE, _MAX_NOTE = 200, 400
_MAX_LINES_ABOVE = 3
_REACH = 2.2


def add_caption(table: Block, texts: list[Block], tables: list[Block]) -> None:
    """All are upright."""
    assert table.table is not None
    left, top, right, bottom = table.bbox
    near = [it for it in texts if it.bbox[0] < right and it.bbox[2] > left]
    near = [it for it in near if len(it.text) <= _MAX_NOTE and not _is_of_figure(it.text)]
    nearest = _next_to(top, [(block.bbox[3], block) for block in near], -1)
    above: list[Block] = []
    for _ in range(_MAX_LINES_ABOVE):
        above += _next_to(top, [(it.bbox[3], it) for it in near if it not in above], -1)
        top = above[-1].bbox[1] if above else top
    below = _next_to(bottom, [(block.bbox[1], block) for block in near], 1)
    titles = [it for it in above if _is_title(it)][:1]
    if not (titles and is_caption(titles[0].text)):
        titles[:0] = [
            it
            for it in below
            if it.text[:3].lower() == "tab" and is_caption(it.text) and not _heads(it, tables)
        ]
    titles += [it for it in above[:1] if len(it.lines) == 1 and not it.text.endswith(".")]
    table.table.caption = titles[0].text if titles else None
    notes = [it for it in below if it.kind != "heading" and _is_of_sizes(it.text)]
    rows = [*rows_in(table.table.cells).values()]
    own = [row[0].text for row in (rows[0], rows[-1]) if len(row) == 1 or _is_of_sizes(row[0].text)]
    said = [*own, *(it.text for it in (*titles[:1], *nearest, *notes))]
    units = {unit for text in said if (unit := stated_unit(text))}
    table.table.unit = units.pop() if len(units) == 1 else None


def _is_title(block: Block) -> bool:
    first = block.lines[0].tokens[0]
    is_marked = (
        block.kind == "heading" or is_caption(block.text) or (first.bold and len(block.lines) == 1)
    )
    return is_marked and len(block.text) <= _MAX_TITLE and not is_note(block.text)


def _is_of_figure(text: str) -> bool:
    return text[:3].lower() == "fig" and is_caption(text)


def _is_of_sizes(text: str) -> bool:
    return "dimensions" in text.lower()


def _heads(caption: Block, tables: list[Block]) -> bool:
    """Whether it is that of a table under it."""
    return any(-3 < it.bbox[1] - caption.bbox[3] < 1.5 * caption.lines[0].size for it in tables)


def _next_to(y: float, edges: list[tuple[float, Block]], direction: int) -> list[Block]:
    """Those on the nearest line, from the left."""
    gaps = [(direction * (edge - y), block) for edge, block in edges]
    gaps = [(gap, it) for gap, it in gaps if -3 < gap < _REACH * it.lines[0].size]
    least = min((gap for gap, _ in gaps), default=0)
    return sorted((it for gap, it in gaps if gap < least + 4), key=lambda block: block.bbox[0])
