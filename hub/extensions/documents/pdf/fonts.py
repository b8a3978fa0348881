"""Which character a glyph is, where its font does not say or is not to be believed.

Symbol and its relatives draw a micro sign for the code of "m" and an ohm sign for "W", and many
files pass those codes on as the text. So a doubtful glyph is drawn and looked at.
"""

import re
import unicodedata
from collections.abc import Callable
from typing import Literal, NamedTuple

from hub.extensions.documents.pdf.glyph_shapes import (
    Shape,
    has_outline,
    likeliest,
    likeness,
    symbol_encoding,
)
from hub.extensions.documents.pdf.model import UNNAMED

FontKind = Literal["symbol", "dingbats", "signs", "text"]

MAX_LOOKS_PER_PAGE = 150
# Control codes, private code points and the soft hyphen, which is often a printed minus.
MEANINGLESS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\xad\ue000-\uf8ff\ufffd-\uffff]")

_MAX_REMEMBERED = 5000
_SYMBOL = re.compile(rb"(?<![A-Za-z])(?:Symbol(?!a|s)|StandardSym|EuclidSymbol)", re.IGNORECASE)
_DINGBATS = re.compile(rb"(?i)dings|dingbat|marlett|sorts")
_SIGNS = re.compile(rb"(?i:symb|greek|grk|mt-?extra)|Pi(?![a-z])")
# The likeness that it takes to be named by looks alone. Some are close to a letter or a digit.
_RECOGNISED = dict.fromkeys("μΩ°±≤≥", 0.8) | dict.fromkeys("\u2212+\u00d7=<>Δθπ•", 0.93)
_WINGDINGS = dict(
    zip(b"lmnopqruv\x9f\xa7\xa8\xd8\xe0\xe8\xfb\xfc", "●○■□□□□◆❖•▪□➢→→✗✓", strict=True)
)
# By this much a sign must be likelier than what the file says.
_MARGIN = 0.15
_FITS, _FITS_LOOSELY = 0.8, 0.55


class Glyph(NamedTuple):
    """`given` is what the file calls it. `outline` is its width and height in ems."""

    font: bytes
    given: str
    is_mapped: bool
    outline: tuple[float, float]


def kind_of(font: bytes) -> FontKind:
    name = font.partition(b"+")[2] or font
    if _SYMBOL.search(name):
        return "symbol"
    return "dingbats" if _DINGBATS.search(name) else "signs" if _SIGNS.search(name) else "text"


def is_doubtful(given: str) -> bool:
    """In a font of signs, a character of Latin-1 may be no more than a code."""
    return (given < "\u0100" and given not in "°±µ©®\u00d7÷") or bool(MEANINGLESS.match(given))


class GlyphNames:
    """It remembers them for one document."""

    def __init__(self) -> None:
        self._names: dict[Glyph, str] = {}
        self._looks_left = 0

    def start_page(self, *, look: bool) -> None:
        self._looks_left = MAX_LOOKS_PER_PAGE if look else 0
        if len(self._names) > _MAX_REMEMBERED:
            self._names.clear()

    def name(self, glyph: Glyph, look: Callable[[], Shape | None]) -> str:
        """`look` gives None if nothing is drawn."""
        if glyph not in self._names:
            if not all(glyph.outline) or glyph.given == "\uf020":
                return _unseen(glyph, " ")
            if _is_settled(glyph):
                return _unseen(glyph, UNNAMED)
            if not self._looks_left:
                return _unseen(glyph, UNNAMED)
            self._looks_left -= 1
            shape = look()
            self._names[glyph] = _unseen(glyph, UNNAMED) if shape is None else _seen(glyph, shape)
        return self._names[glyph]


def _is_settled(glyph: Glyph) -> bool:
    """Whether its looks can add nothing to what its font and its code say."""
    kind = kind_of(glyph.font)
    return kind == "dingbats" or (kind == "symbol" and glyph.given >= "\uf020")


def _unseen(glyph: Glyph, otherwise: str) -> str:
    if glyph.given.isspace() or glyph.given == "\xad":
        return "-" if glyph.given == "\xad" and otherwise == UNNAMED else " "
    meanings = _meanings(glyph)
    return meanings[0] if len(meanings) == 1 else otherwise


def _seen(glyph: Glyph, shape: Shape) -> str:
    def fit(meaning: str) -> float:
        return likeness(shape, unicodedata.normalize("NFKD", meaning)[0])

    kind, meant = kind_of(glyph.font), max(_meanings(glyph), key=fit, default=UNNAMED)
    if fit(meant) + _MARGIN < 1:
        best = likeliest(shape)
        sign = "\u2212" if best == "-" else best
        if likeness(shape, best) >= max(_RECOGNISED.get(sign, 2), fit(meant) + _MARGIN):
            return sign
    if kind == "text" and glyph.is_mapped and meant == glyph.given:
        return meant
    if kind == "symbol" and has_outline(meant, glyph.outline):
        return meant  # Something is drawn over it.
    return meant if fit(meant) >= (_FITS if kind == "signs" else _FITS_LOOSELY) else UNNAMED


def _meanings(glyph: Glyph) -> list[str]:
    """What its code may stand for."""
    given, kind = glyph.given, kind_of(glyph.font)
    is_private = "\uf020" <= given <= "\uf0ff"
    code = ord(given) & 0xFF if is_private else ord(given)
    if kind == "dingbats":
        is_listed = code in _WINGDINGS and re.search(rb"(?i)wingdings(?! ?[23])", glyph.font)
        return [_WINGDINGS[code]] if is_listed else []
    if kind == "symbol":
        return [*symbol_encoding().get(code, "")]
    if is_private:
        return [*symbol_encoding().get(code, ""), *filter(str.isprintable, chr(code))]
    if given == "\xad":
        return ["-"]
    if 0x80 <= code < 0xA0:
        return [*bytes([code]).decode("cp1252", "ignore")]
    return [] if MEANINGLESS.match(given) or given.isspace() else [given]
