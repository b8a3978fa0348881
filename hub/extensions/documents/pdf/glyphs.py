"""Words from a page's text layer."""

import ctypes
import math
import re
import unicodedata
from array import array
from collections import deque
from collections.abc import Iterator
from itertools import pairwise, repeat
from typing import NamedTuple

import pypdfium2 as pdfium

from hub.extensions.documents.pdf import native
from hub.extensions.documents.pdf.bidi import RIGHT_TO_LEFT, word_from_glyphs
from hub.extensions.documents.pdf.geometry import Matrix, transformed, turned, union
from hub.extensions.documents.pdf.overprints import without_overprints
from hub.extensions.documents.pdf.prose import is_unspaced
from hub.extensions.documents.pdf.tokens import RAISED, SLANTED, Token

MAX_WORD_LENGTH = 200
_HYPHENS = "\x02\ufffe"
# A row of dots that leads the eye to a number is a word of its own, and so is a bullet.
_WORD = re.compile(
    rf"[.…·]{{4,}}|[•▪●■]|(?:(?!\.{{4}}|…{{4}})[^\s{_HYPHENS}]){{1,{MAX_WORD_LENGTH}}}[{_HYPHENS}]?"
    rf"|[{_HYPHENS}]"
)
_UNPRINTED = re.compile("[\x00-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\ufeff\ufffe\uffff]")
_LIGATURE = re.compile("[\ufb00-\ufb06\ufb1d-\ufdff\ufe70-\ufefc\u2f00-\u2fd5]")
_BEFORE_DIGITS = re.compile(r"[0-9](?:\r\n| )?(?=[-+\u2212\u2013]?[0-9])")
_RING = re.compile(r"[0oOº⁰˚](?=((?:\r\n| )?[CF])(?![A-Za-z]))|(?<![^\W\d])º(?=/)")
_BOLD = re.compile(rb"(?i)bold|black|heavy|demi|cmbx|sfbx|-bd|-medi\b|-mediital")


def read_tokens(
    layer: pdfium.PdfTextPage, text: str, display: Matrix, width: float, height: float
) -> list[Token]:
    """`text` has the layer's characters."""
    return without_overprints(
        token
        for token in _TextLayer(layer, text, display).tokens()
        if 0 < token.x0 + token.x1 < 2 * width and 0 < token.y0 + token.y1 < 2 * height
    )


def is_garbled(layer: pdfium.PdfTextPage) -> bool:
    """Whether the fonts do not say which characters they draw, going by a sample."""
    count = layer.count_chars()
    if count < 100:
        return False
    page = native.address(layer.raw)
    codes = [native.char_code(page, at) for at in range(0, count, count // 100)]
    controls = sum(code < 32 and chr(code) not in "\x02\t\n\r" for code in codes)
    private = sum(0xE000 <= code < 0xF900 or code == 0xFFFD for code in codes)
    return controls > 0.1 * len(codes) or private > 0.5 * len(codes)


def cleaned(text: str) -> str:
    """A word with nothing in it that is not printed, and its ligatures as letters."""
    if text.isascii() and text.isprintable():
        return text
    if text.endswith(("\x02", "\ufffe", "\xad")):
        text = text[:-1] + "-"
    # Where PDFium's characters are 16 bits wide, the two halves of a pair come separately.
    text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    text = _LIGATURE.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return unicodedata.normalize("NFC", _UNPRINTED.sub("", text)).strip()


class _TextStyle(NamedTuple):
    """How a run of text is set. `baseline` is its height once the page is turned to read it."""

    size: float
    turn: int
    baseline: float
    bold: bool


class _TextLayer:
    def __init__(self, layer: pdfium.PdfTextPage, text: str, display: Matrix) -> None:
        self._page = page = native.address(layer.raw)
        self._display = display
        self._matrix, self._origin = array("f", [0] * 6), array("d", [0, 0])
        self._matrix_at, self._origin_at = (
            native.item_addresses(self._matrix),
            native.item_addresses(self._origin),
        )
        self._name = ctypes.create_string_buffer(128)
        self._bold: dict[bytes, bool] = {}
        self._settings: dict[int, _TextStyle] = {}
        self._text, indices = text, range(len(text))
        boxes = array("f", bytes(16 * len(indices)))
        deque(
            map(native.char_box, repeat(page), indices, native.item_addresses(boxes)[::4]), maxlen=0
        )
        self._lefts, self._tops, self._rights, self._bottoms = (
            boxes[side::4].tolist() for side in range(4)
        )
        self._text = _RING.sub(self._degree_sign, self._text)
        self._keep_raised_digits_apart()

    def _degree_sign(self, ring: re.Match[str]) -> str:
        """It is often set as a raised 0 or o."""
        if ring[0].isascii():
            own, letter = self._style(ring.start()), self._style(ring.end(1) - 1)
            if own.size > 0.9 * letter.size or letter.baseline - own.baseline < 0.15 * letter.size:
                return ring[0]
        return "°"

    def _keep_raised_digits_apart(self) -> None:
        """Or a power or a footnote's mark would turn 10⁵ into 105."""
        tops, bottoms, letters = self._tops, self._bottoms, None
        for match in _BEFORE_DIGITS.finditer(self._text):
            last, at = match.span()
            if abs(bottoms[at] - bottoms[last]) > 0.15 * (tops[last] - bottoms[last]):
                base, raised = self._style(last), self._style(at)
                lift = base.baseline - raised.baseline
                if raised.size < 0.9 * base.size and 0.15 * base.size < lift < 0.8 * base.size:
                    letters = letters or [*self._text]
                    while at < len(letters) and letters[at] in RAISED and self._style(at) == raised:
                        letters[at], at = RAISED[letters[at]], at + 1
        self._text = "".join(letters) if letters else self._text

    def tokens(self) -> Iterator[Token]:
        last, last_end = None, 0
        for match in _WORD.finditer(self._text):
            for start, end in self._pieces(*match.span()):
                for token, first, stop in self._on_each_line(start, end):
                    if last and self._is_same_word(last, token, last_end, first):
                        _append(last, token)
                    else:
                        if last:
                            yield last
                        last = token
                    last_end = stop
        if last:
            yield last

    def _on_each_line(self, start: int, end: int) -> list[tuple[Token, int, int]]:
        """PDFium may put no break between short lines, so that 5 over 7 would be 57."""
        if (token := self._token(start, end)) is None:
            return []
        left, top, right, bottom = token.bbox
        if (right - left if token.turn % 2 else bottom - top) < 1.7 * token.size:
            return [(token, start, end)]
        styles = [*map(self._style, range(start, end))]
        cuts = [
            at
            for at, (one, other) in enumerate(pairwise(styles), start + 1)
            if SLANTED not in (one.turn, other.turn)
            and abs(one.baseline - other.baseline) > 0.8 * max(one.size, other.size)
        ]
        spans = pairwise([start, *cuts, end])
        return [(part, *span) for span in spans if (part := self._token(*span))]

    def _is_same_word(self, before: Token, after: Token, end: int, start: int) -> bool:
        """PDFium makes up a space or a line break at a superscript, and at an Arabic vowel."""
        if start == end or before.turn != after.turn or before.turn == SLANTED:
            return False
        if before.turn:
            # Sideways text may get a break after each letter.
            before, after = before.turned(before.turn), after.turned(after.turn)
        if after.x0 - before.x1 > 0.07 * before.size:
            return False
        both = before.text + after.text
        if RIGHT_TO_LEFT.search(both):
            voweled = any(map(unicodedata.combining, before.text[-1] + after.text[:2]))
            touching = voweled and before.x0 - after.x1 < 0.05 * before.size
        elif before.text.endswith(("fi", "fl", "ff")):
            # Some writers put a space that takes no room after a ligature.
            touching = before.x1 - after.x0 < 0.07 * before.size and after.text[0].islower()
        else:
            touching = (
                before.x1 - after.x0 < 0.07 * before.size
                and (
                    self._text[end] == "\r" or self._style(end - 1).size != self._style(start).size
                )
                and all(native.char_is_generated(self._page, at) for at in range(end, start))
            )
        return (
            touching
            and len(both) <= MAX_WORD_LENGTH
            and abs(after.y1 - before.y1) < 0.6 * max(before.size, after.size)
        )

    def _pieces(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Cuts at gaps. PDFium sees none where character spacing is what makes the columns."""
        lefts, tops, rights, bottoms = self._lefts, self._tops, self._rights, self._bottoms
        across = 0.4 * (tops[start] - bottoms[start])
        along = 0.4 * (rights[start] - lefts[start])
        for at in range(start + 1, end):
            if (
                lefts[at] - rights[at - 1] > across
                or lefts[at - 1] - rights[at] > across
                or bottoms[at] - tops[at - 1] > along
                or bottoms[at - 1] - tops[at] > along
            ):
                yield start, at
                start = at
        yield start, end

    def _token(self, start: int, end: int) -> Token | None:
        tops, bottoms = self._tops, self._bottoms
        a, b, c, d, e, f = self._display
        x0, x1 = min(self._lefts[start:end]), max(self._rights[start:end])
        y0, y1 = min(bottoms[start:end]), max(tops[start:end])
        x0, y0, x1, y1 = (
            a * x0 + c * y0 + e,
            b * x0 + d * y0 + f,
            a * x1 + c * y1 + e,
            b * x1 + d * y1 + f,
        )
        if x0 > x1:
            x0, x1 = x1, x0
        if y0 > y1:
            y0, y1 = y1, y0
        bbox = x0, y0, x1, y1
        # A superscript may come first or last, and does not tell how the word is set.
        middle = (start + end) // 2
        if tops[start] - bottoms[start] > 0.9 * (tops[middle] - bottoms[middle]):
            middle = start
        size, turn, baseline, bold = self._style(middle)
        text = self._text[start:end]
        if not (text.isascii() and text.isprintable()):
            if RIGHT_TO_LEFT.search(text):
                text = word_from_glyphs([self._glyph(at, max(turn, 0)) for at in range(start, end)])
            text = cleaned(text)
        if not text or not math.isfinite(size + baseline + x0 + y0 + x1 + y1):
            return None
        if turn == SLANTED:
            return Token(text, x0, y0, x1, y1, max(size, 1.0), False, turn, 0, bbox)
        left, top, right, bottom = turned(bbox, turn) if turn else bbox
        if right - left < 1.5 * size < bottom - top and is_unspaced(text[-1]) and len(text) > 1:
            return Token(text, x0, y0, x1, y1, size, False, (turn + 1) % 4, 0, bbox)
        if not 0.2 * size < bottom - top < 4 * size:
            # A Type 3 font has a scale of its own, which PDFium does not tell.
            size = max(round(bottom - top, 1), 1.0)
        if not top - 0.5 * size < baseline < bottom + 0.5 * size:
            baseline = bottom - 0.2 * size
        box = left, baseline - 0.8 * size, right, baseline + 0.2 * size
        return Token(text, *(turned(box, -turn) if turn else box), size, bold, turn, 0, bbox)

    def _style(self, index: int) -> _TextStyle:
        run = native.char_object(self._page, index)
        if run not in self._settings:
            self._settings[run] = self._read_style(index)
        return self._settings[run]

    def _read_style(self, index: int) -> _TextStyle:
        native.char_matrix(self._page, index, self._matrix_at[0])
        native.char_origin(self._page, index, *self._origin_at)
        size = native.char_size(self._page, index)
        a, b, c, d, e, f = self._display
        run, rise, lean, stand, _, _ = self._matrix
        across, down = (a * run + c * rise) * size, (b * run + d * rise) * size
        size *= (run * stand - rise * lean) / (math.hypot(run, rise) or 1)
        x, y = self._origin
        x, y = a * x + c * y + e, b * x + d * y + f
        if abs(down) <= 0.2 * abs(across):
            turn, baseline = (0, y) if across >= 0 else (2, -y)
        elif abs(across) <= 0.2 * abs(down):
            turn, baseline = (1, -x) if down > 0 else (3, x)
        else:
            turn, baseline = SLANTED, y
        return _TextStyle(round(abs(size), 1), turn, baseline, self._is_bold(index))

    def _glyph(self, at: int, turn: int) -> tuple[str, float, float]:
        own = self._lefts[at], self._bottoms[at], self._rights[at], self._tops[at]
        left, _, right, _ = turned(transformed(own, self._display), turn)
        return self._text[at], left, right

    def _is_bold(self, index: int) -> bool:
        self._name[0] = b"\0"
        native.char_font(self._page, index, self._name, len(self._name), None)
        name = self._name.value
        if name not in self._bold:
            self._bold[name] = bool(_BOLD.search(name))
        return self._bold[name]


def _append(word: Token, rest: Token) -> None:
    if word.turn:
        word.y0, word.y1 = min(word.y0, rest.y0), max(word.y1, rest.y1)
    elif rest.size > word.size:
        word.size, word.y0, word.y1, word.bold = rest.size, rest.y0, rest.y1, rest.bold
    vowel_first = all(map(unicodedata.combining, word.text))
    word.text = rest.text + word.text if vowel_first else word.text + rest.text
    word.x0, word.x1 = min(word.x0, rest.x0), max(word.x1, rest.x1)
    word.bbox = union([word.bbox, rest.bbox])
