"""Words from a page's text layer.

Characters are asked for one at a time: PDFium's text of a whole page leaves some out, so
places in it are not the indices that boxes go by.
"""

import ctypes
import math
import re
import unicodedata
from array import array
from collections.abc import Iterator
from itertools import repeat

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from hub.pdf.bidi import RIGHT_TO_LEFT, spelled
from hub.pdf.geometry import Matrix, transformed, turned, union
from hub.pdf.model import Box
from hub.pdf.overprints import without_overprints
from hub.pdf.prose import is_unspaced
from hub.pdf.tokens import SLANTED, Token

LONGEST_WORD = 200
_HYPHENS = "\x02\ufffe"
# A row of dots that leads the eye to a number is a word of its own, and so is a bullet.
_WORD = re.compile(
    rf"[.…·]{{4,}}|[•▪●■]|(?:(?!\.{{4}}|…{{4}})[^\s{_HYPHENS}]){{1,{LONGEST_WORD}}}[{_HYPHENS}]?"
    rf"|[{_HYPHENS}]"
)
_UNPRINTED = re.compile("[\x00-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\ufeff\ufffe\uffff]")
_LIGATURE = re.compile("[\ufb00-\ufb06\ufb1d-\ufdff\ufe70-\ufefc\u2f00-\u2fd5]")
_SYMBOL = re.compile("[\uf020-\uf0ff]")
_BOLD = re.compile(rb"(?i)bold|black|heavy|demi|cmbx|sfbx|-bd|-medi\b|-mediital")


def read_tokens(page: pdfium.PdfPage, display: Matrix, width: float, height: float) -> list[Token]:
    text_page = page.get_textpage()
    try:
        tokens = _TextLayer(text_page, display).tokens()
        return without_overprints(
            token
            for token in tokens
            if 0 < token.x0 + token.x1 < 2 * width and 0 < token.y0 + token.y1 < 2 * height
        )
    finally:
        text_page.close()


def cleaned(text: str) -> str:
    """A word with nothing in it that is not printed, and its ligatures as letters."""
    if text.isascii() and text.isprintable():
        return text
    if text.endswith(("\x02", "\ufffe", "\xad")):
        text = text[:-1] + "-"
    # Where PDFium's characters are 16 bits wide, the two halves of a pair come separately.
    text = text.encode("utf-16", "surrogatepass").decode("utf-16", "ignore")
    text = _LIGATURE.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    text = unicodedata.normalize("NFC", _UNPRINTED.sub("", text)).strip()
    # Symbol and Wingdings map to private code points, and one that stands alone is a bullet.
    return "•" if _SYMBOL.fullmatch(text) else text


class _TextLayer:
    def __init__(self, text_page: pdfium.PdfTextPage, display: Matrix) -> None:
        self._page = page = text_page.raw
        self._display = display
        self._matrix = raw.FS_MATRIX()
        self._x, self._y = ctypes.c_double(), ctypes.c_double()
        self._name = ctypes.create_string_buffer(128)
        self._bold: dict[bytes, bool] = {}
        count = max(text_page.count_chars(), 0)
        codes = map(raw.FPDFText_GetUnicode, repeat(page), range(count))
        self._text = "".join([chr(code) if code < 0x110000 else "\ufffd" for code in codes])
        boxes = (raw.FS_RECTF * count)()
        for _ in map(raw.FPDFText_GetLooseCharBox, repeat(page), range(count), boxes):
            pass
        sides = array("f", bytes(boxes)).tolist()
        self._lefts, self._tops, self._rights, self._bottoms = (sides[at::4] for at in range(4))

    def tokens(self) -> Iterator[Token]:
        last, last_end = None, 0
        for match in _WORD.finditer(self._text):
            for start, end in self._pieces(*match.span()):
                if token := self._token(start, end):
                    if last and self._is_same_word(last, token, last_end, start):
                        _append(last, token)
                    else:
                        if last:
                            yield last
                        last = token
                    last_end = end
        if last:
            yield last

    def _is_same_word(self, before: Token, after: Token, end: int, start: int) -> bool:
        """PDFium makes up a space or a line break where a superscript starts or ends."""
        return (
            abs(after.x0 - before.x1) < 0.07 * before.size
            and before.turn == after.turn == 0
            and abs(after.y1 - before.y1) < 0.6 * max(before.size, after.size)
            and len(before.text) < LONGEST_WORD
            and start > end
            and all(raw.FPDFText_IsGenerated(self._page, at) for at in range(end, start))
            and (self._text[end] == "\r" or self._setting(end - 1)[0] != self._setting(start)[0])
            and not RIGHT_TO_LEFT.search(before.text + after.text)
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
        own = (
            min(self._lefts[start:end]),
            min(self._bottoms[start:end]),
            max(self._rights[start:end]),
            max(self._tops[start:end]),
        )
        bbox = transformed(own, self._display)
        middle = (start + end - 1) // 2 if end - start > 2 else start
        if end - start > 1 and self._tops[start] - self._bottoms[start] > 1.2 * (
            self._tops[middle] - self._bottoms[middle]
        ):
            middle = start  # The rest is a superscript.
        size, turn, origin = self._setting(middle)
        text = self._text[start:end]
        if not math.isfinite(size + sum(bbox) + sum(origin)):
            return None
        if not text.isascii() and RIGHT_TO_LEFT.search(text):
            text = spelled([self._glyph(at, max(turn, 0)) for at in range(start, end)])
        if not (text := cleaned(text)):
            return None
        if turn == SLANTED:
            return Token(text, *bbox, max(size, 1.0), False, turn, 0, bbox)
        left, top, right, bottom = turned(bbox, turn)
        if is_unspaced(text[-1]) and len(text) > 1 and right - left < 1.5 * size < bottom - top:
            return Token(text, *bbox, size, False, (turn + 1) % 4, 0, bbox)
        baseline = turned(origin, turn)[1]
        if not 0.2 * size < bottom - top < 4 * size:
            # A Type 3 font has a scale of its own, which PDFium does not tell.
            size, baseline = max(round(bottom - top, 1), 1.0), bottom - 0.2 * (bottom - top)
        top, bottom = baseline - 0.8 * size, baseline + 0.2 * size
        box = turned((left, top, right, bottom), -turn)
        return Token(text, *box, size, self._is_bold(middle), turn, 0, bbox)

    def _setting(self, index: int) -> tuple[float, int, Box]:
        """A character's size, direction and origin, as displayed."""
        matrix = self._matrix
        raw.FPDFText_GetMatrix(self._page, index, matrix)
        raw.FPDFText_GetCharOrigin(self._page, index, self._x, self._y)
        size = raw.FPDFText_GetFontSize(self._page, index)
        a, b, c, d, e, f = self._display
        run, rise = matrix.a * size, matrix.b * size
        across, down = a * run + c * rise, b * run + d * rise
        if abs(down) <= 0.2 * abs(across):
            turn = 0 if across >= 0 else 2
        elif abs(across) <= 0.2 * abs(down):
            turn = 1 if down > 0 else 3
        else:
            turn = SLANTED
        size *= (run * matrix.d - rise * matrix.c) / (math.hypot(run, rise) or 1)
        x, y = self._x.value, self._y.value
        x, y = a * x + c * y + e, b * x + d * y + f
        return round(abs(size), 1), turn, (x, y, x, y)

    def _glyph(self, at: int, turn: int) -> tuple[str, float, float]:
        own = self._lefts[at], self._bottoms[at], self._rights[at], self._tops[at]
        left, _, right, _ = turned(transformed(own, self._display), turn)
        return self._text[at], left, right

    def _is_bold(self, index: int) -> bool:
        self._name[0] = b"\0"
        raw.FPDFText_GetFontInfo(self._page, index, self._name, len(self._name), None)
        name = self._name.value
        if name not in self._bold:
            self._bold[name] = bool(_BOLD.search(name))
        return self._bold[name]


def _append(word: Token, rest: Token) -> None:
    if rest.size > word.size:
        word.size, word.y0, word.y1, word.bold = rest.size, rest.y0, rest.y1, rest.bold
    word.text += rest.text
    word.x1, word.bbox = rest.x1, union([word.bbox, rest.bbox])
