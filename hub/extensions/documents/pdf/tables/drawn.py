"""The table in a box that a person has drawn."""

from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.tables.cells import DraftTable
from hub.extensions.documents.pdf.tables.grid import Grid
from hub.extensions.documents.pdf.tables.lattice import Lattice
from hub.extensions.documents.pdf.tables.ruled import MAX_GRID_CELLS
from hub.extensions.documents.pdf.tables.rules import Rule, Rules
from hub.extensions.documents.pdf.tables.structure import lines_in, structured
from hub.extensions.documents.pdf.tokens import Token, box_of

_SNAP = 4.0


def table_in(box: Box, words: list[Token], rules: Rules, columns: list[float] | None) -> DraftTable:
    """`columns` are all of its inner boundaries. One that is near a rule is that rule."""
    (left, top, right, bottom), text = box, box_of(words)
    level = [
        Rule(at, max(start, left), min(end, right))
        for at, start, end in rules.between(top, bottom)
        if start < right and end > left
    ]
    upright = [
        Rule(at, top if start < text[1] else start, bottom if end > text[3] else end)
        for at, start, end in rules.upright
        if text[0] < at < text[2] and start < text[3] and end > text[1]
    ]
    if (len(level) + 1) * (len(upright) + len(columns or ()) + 1) > MAX_GRID_CELLS:
        level, upright = [], []
    if columns is None:
        if not upright and not any(token.turn for token in words):
            table = structured(lines_in(words, rules), words, rules, box)
            if table is not None:
                return table
        return Grid(Lattice(box, Rules(_across(level, box, upright), upright)), words).table()
    upright = [rule for rule in upright if any(abs(rule.at - x) < _SNAP for x in columns)]
    unruled = [
        x for x in columns if left < x < right and all(abs(it.at - x) >= _SNAP for it in upright)
    ]
    if any(token.turn for token in words):
        upright += [Rule(x, top, bottom) for x in unruled]
    lattice = Lattice(box, Rules(_across(level, box, upright), upright))
    return Grid(lattice, words, cuts=unruled).table(unruled)


def _across(level: list[Rule], box: Box, upright: list[Rule]) -> list[Rule]:
    """A box is drawn a little too wide, so a rule that nearly reaches its sides is taken to."""
    left, _, right, _ = box
    inner = [rule.at for rule in upright]
    first, last = min(inner, default=(left + right) / 2), max(inner, default=(left + right) / 2)
    return [
        Rule(
            at,
            left if start < (left + first) / 2 else start,
            right if end > (last + right) / 2 else end,
        )
        for at, start, end in level
    ]
