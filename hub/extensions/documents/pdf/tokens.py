"""Words as layout sees them, and the rows and phrases that they form."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import attrgetter

from msgspec import Struct, structs

from hub.extensions.documents.pdf.bidi import in_logical_order
from hub.extensions.documents.pdf.geometry import turned, union
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption, is_marker, join_lines, spaced

SLANTED = -1
"""The `turn` of text that follows no edge of the page, such as a watermark."""
RAISED = dict(zip("0123456789-+\u2212\u2013", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺⁻⁻", strict=True))


class Token(Struct, gc=False, eq=False):
    """A word. `bbox` holds its ink on the page as displayed, and never changes.

    The four sides are those of the page as it is being held, and are one font size high
    whatever the font claims. `turn` is how many quarter turns from there bring it upright.
    """

    text: str
    x0: float
    y0: float
    x1: float
    y1: float
    size: float
    bold: bool
    turn: int
    order: int
    bbox: Box

    @property
    def box(self) -> Box:
        return self.x0, self.y0, self.x1, self.y1

    def turned(self, turns: int) -> "Token":
        if turns % 4 == 0:
            return self
        x0, y0, x1, y1 = turned(self.box, turns)
        turn = SLANTED if self.turn == SLANTED else (self.turn - turns) % 4
        return structs.replace(self, x0=x0, y0=y0, x1=x1, y1=y1, turn=turn)


class Phrase:
    """Upright words that stand side by side, from left to right."""

    __slots__ = ("_text", "size", "tokens", "x0", "x1", "y0", "y1")

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        # A bullet or a footnote's mark says nothing of where the line is.
        main = tokens[0] if len(tokens) == 1 else max(tokens, key=_length)
        self.x0 = tokens[0].x0
        self.x1: float = max(map(_right, tokens))
        self.y0, self.y1, self.size = main.y0, main.y1, main.size
        self._text: str | None = None

    @property
    def box(self) -> Box:
        return self.x0, self.y0, self.x1, self.y1

    @property
    def width(self) -> float:
        return self.x1 - self.x0

    @property
    def middle(self) -> float:
        return (self.y0 + self.y1) / 2

    @property
    def bold(self) -> bool:
        return all(token.bold or len(token.text) < 2 for token in self.tokens) and any(
            token.bold for token in self.tokens
        )

    @property
    def text(self) -> str:
        if self._text is None:
            alone = len(self.tokens) == 1
            self._text = self.tokens[0].text if alone else spaced(_whole(self.read()))
        return self._text

    def read(self) -> list[Token]:
        return in_logical_order(self.tokens, [token.text for token in self.tokens])


_left = attrgetter("x0")
_right = attrgetter("x1")
_order = attrgetter("order")


def _length(token: Token) -> int:
    return len(token.text)


def _whole(tokens: list[Token]) -> list[str]:
    """Parts of a word, such as a subscript, may be drawn long after the rest."""
    words = [tokens[0].text]
    for before, after in pairwise(tokens):
        if after.order != before.order + 1 and abs(after.x0 - before.x1) < 0.05 * before.size:
            is_raised = after.size < 0.9 * before.size and before.y1 - after.y1 > 0.2 * before.size
            is_power = is_raised and before.text[-1].isdigit()
            words[-1] += after.text.translate(str.maketrans(RAISED)) if is_power else after.text
        else:
            words.append(after.text)
    return words


def rows(tokens: Iterable[Token]) -> list[list[Token]]:
    """Upright words by the line that they stand on, from the top."""
    # Words drawn one after another stay together, so a superscript keeps to its own line.
    chains: list[list[Token]] = []
    last = None
    for token in sorted(tokens, key=_order):
        if (
            last is not None
            and -0.3 * last.size < token.x0 - last.x1 < last.size
            and min(token.y1, last.y1) - max(token.y0, last.y0) > 0.4 * min(token.size, last.size)
            and token.size * 2.2 > last.size
        ):
            chains[-1].append(token)
        else:
            chains.append([token])
        last = token
    levels: list[list[Phrase]] = []
    level = size = 0.0
    for chain in sorted(map(Phrase, chains), key=attrgetter("middle")):
        if levels and chain.middle - level < 0.4 * min(max(size, chain.size), 2 * size):
            levels[-1].append(chain)
            if chain.size > size:
                level, size = chain.middle, chain.size
        else:
            levels.append([chain])
            level, size = chain.middle, chain.size
    return [row for chains_there in levels for row in _layers(chains_there)]


def _layers(chains: list[Phrase]) -> list[list[Token]]:
    """Text that is written over other text is a row of its own, or their words would mix."""
    if len(chains) == 1:
        return [chains[0].tokens]
    row: list[Token] = []
    over: list[Token] = []
    reach = float("-inf")
    for chain in sorted(chains, key=_left):
        if min(chain.x1, reach) - chain.x0 > 2 * chain.size:
            over += chain.tokens
        else:
            row += chain.tokens
            reach = max(reach, chain.x1)
    return [sorted(layer, key=_left) for layer in (row, over) if layer]


def text_lines(found: list[list[Token]]) -> list[list[Phrase]]:
    """Rows cut into the lines of each column. A gap that the text around it closes is a space."""
    lines = [line_parts(row) for row in found]
    starts = [[part.x0 for part in line] for line in lines]

    def bridged(index: int, before: Phrase, after: Phrase) -> list[bool]:
        answers = []
        for step in (-1, 1):
            for other in range(index + step, index + 4 * step, step):
                if not 0 <= other < len(lines):
                    break
                at = bisect_left(starts[other], after.x1)
                near = [
                    part
                    for part in lines[other][max(at - 2, 0) : at]
                    if part.x1 > before.x0 and abs(part.y1 - after.y1) < 1.7 * after.size
                ]
                if near and near[-1].x1 > before.x1:
                    answers.append(any(p.x0 < before.x1 and p.x1 > after.x0 for p in near))
                    break
        return answers

    mended = []
    for index, line in enumerate(lines):
        groups = [list(line[0].tokens)]
        for before, after in pairwise(line):
            if (
                after.x0 - before.x1 < 3.5 * after.size
                and abs(after.tokens[0].order - before.tokens[-1].order) == 1
                and (answers := bridged(index, before, after))
                and all(answers)
            ):
                groups[-1] += after.tokens
            else:
                groups.append(list(after.tokens))
        mended.append(line if len(groups) == len(line) else list(map(Phrase, groups)))
    return mended


def line_parts(row: list[Token]) -> list[Phrase]:
    """A row cut where it passes from one column of text to another."""
    gaps = [after.x0 - before.x1 for before, after in pairwise(row)]
    parts, start = [], 0
    for index, gap in enumerate(gaps):
        before, after = row[index], row[index + 1]
        size = max(before.size, after.size)
        if gap < 0.75 * size:
            continue
        if index == start and gap < 4 * size and is_marker(before.text, numbered_heading=True):
            continue
        if index == start + 1 and gap < 5 * size and is_caption(f"{row[start].text} {before.text}"):
            continue
        if abs(after.order - before.order) == 1:
            beside = gaps[max(index - 1, 0) : index] + gaps[index + 1 : index + 2]
            justified = any(abs(gap - other) < 0.1 * size for other in beside)
            if gap < (2.5 if justified else 1.3) * size:
                continue
        parts.append(Phrase(row[start : index + 1]))
        start = index + 1
    return [*parts, Phrase(row[start:])]


def lines_of(tokens: Sequence[Token]) -> list[Phrase]:
    """The lines of one cell or figure, each read in its own direction."""
    if len(tokens) == 1:
        return [Phrase(list(tokens))]
    lines = []
    for turn in sorted({token.turn for token in tokens}):
        alike = [token for token in tokens if token.turn == turn]
        if turn == SLANTED:
            lines.append(Phrase(sorted(alike, key=_order)))
        else:
            lines += map(Phrase, rows(token.turned(turn) for token in alike))
    return lines


def text_of(lines: Iterable[Phrase]) -> str:
    return join_lines([line.text for line in lines])


def box_of(items: Iterable[Token | Phrase]) -> Box:
    return union(item.box for item in items)


def usual_size(tokens: Iterable[Token]) -> float:
    """The size in which most of the text is set."""
    sizes: Counter[float] = Counter()
    for token in tokens:
        sizes[token.size] += len(token.text)
    return max(sizes, key=sizes.__getitem__, default=10.0)


def split_by(box: Box, tokens: Iterable[Token]) -> tuple[list[Token], list[Token]]:
    """The words whose middle is in the box, and the others."""
    left, top, right, bottom = (2 * side for side in box)
    inside, outside = [], []
    for token in tokens:
        if top <= token.y0 + token.y1 <= bottom and left <= token.x0 + token.x1 <= right:
            inside.append(token)
        else:
            outside.append(token)
    return inside, outside
