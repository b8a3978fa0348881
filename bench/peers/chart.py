"""The comparison as one SVG picture."""

from collections.abc import Mapping
from html import escape

_WIDTH, _LABELS, _BARS = 790, 210, 500
_ROW, _HEADING = 22, 40
_OURS, _THEIRS, _INK = "#4f56e0", "#a4a8b5", "#22242c"


def chart_of(rates: Mapping[str, Mapping[str, int]], ours: str) -> str:
    """`rates` is by kind of work and by server. Each kind has a scale of its own."""
    parts, y = [_text(16, 26, "Edits a second held with p99 under 100 ms", "bold")], 30
    for work, by_server in rates.items():
        parts.append(_text(16, (y := y + _HEADING) - 8, work, "bold"))
        for server, rate in sorted(by_server.items(), key=lambda each: -each[1]):
            length = round(_BARS * rate / max(*by_server.values(), 1))
            color = _OURS if server == ours else _THEIRS
            parts += (
                _text(16, y + 14, server),
                f'<rect x="{_LABELS}" y="{y + 2}" width="{length}" height="16" fill="{color}"/>',
                _text(_LABELS + length + 8, y + 14, f"{rate:,}"),
            )
            y += _ROW
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{y + 16}" '
            f'font-family="sans-serif" font-size="13" fill="{_INK}">',
            '<rect width="100%" height="100%" fill="white"/>',
            *parts,
            "</svg>\n",
        ]
    )


def _text(x: int, y: int, words: str, weight: str = "normal") -> str:
    return f'<text x="{x}" y="{y}" font-weight="{weight}">{escape(words)}</text>'
