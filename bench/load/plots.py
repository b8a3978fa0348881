"""Latency plots as inline SVG. Text is placed in percent, so it keeps its size at any width."""

import math
from collections.abc import Sequence
from html import escape
from itertools import groupby

# Across, from 0 to 1, and milliseconds. None leaves a gap.
Point = tuple[float, float | None]

_COLOURS = 6
_DASHES = ("none", "7 4", "2 3")


def plot(title: str, lines: dict[str, list[Point]], ticks: dict[float, str], across: str) -> str:
    """Latency goes up on a logarithmic scale. Nothing is drawn if there is nothing to show."""
    lines = {name: line for name, line in lines.items() if any(ms for _, ms in line)}
    values = [ms for line in lines.values() for _, ms in line if ms]
    if not values:
        return ""
    levels = _levels(min(values), max(values))

    def down(ms: float) -> float:
        return 100 * math.log(levels[-1] / ms) / math.log(levels[-1] / levels[0])

    marks = [
        f'<line x2="100%" y1="{down(ms):.2f}%" y2="{down(ms):.2f}%"/>'
        f'<text x="-8" y="{down(ms):.2f}%" dy="4" text-anchor="end">{_duration(ms)}</text>'
        for ms in levels
    ] + [
        f'<line y2="100%" x1="{at:.2%}" x2="{at:.2%}"/>'
        f'<text x="{at:.2%}" y="100%" dy="18" text-anchor="middle">{escape(label)}</text>'
        for at, label in ticks.items()
    ]
    paths, legend = [], []
    for number, (name, line) in enumerate(lines.items()):
        dashes = _DASHES[number // _COLOURS % len(_DASHES)]
        style = f'class="series-{number % _COLOURS}" stroke-dasharray="{dashes}"'
        steps = [(at * 100, down(ms) if ms else None) for at, ms in line]
        paths.append(f'<path {style} d="{_path(steps)}"/>')
        key = f'<svg width="22" height="8"><path {style} d="M1 4H21"/></svg>'
        legend.append(f"<li>{key}{escape(name)}</li>")
    drawn = "".join(reversed(paths))  # Where lines coincide, the first is on top.
    return (
        f'<figure><figcaption>{escape(title)}</figcaption><ul class="legend">{"".join(legend)}</ul>'
        f'<div class="plot"><svg role="img" aria-label="{escape(title)}">{"".join(marks)}'
        f'<svg viewBox="0 0 100 100" preserveAspectRatio="none">{drawn}</svg></svg></div>'
        f'<p class="across">{escape(across)}</p></figure>'
    )


def _levels(least: float, most: float) -> list[float]:
    """Round values that enclose the two."""
    multiples = (1, 2, 5) if most / least < 100 else (1,)
    powers = range(math.floor(math.log10(least)) - 1, math.ceil(math.log10(most)) + 2)
    levels = [multiple * 10.0**power for power in powers for multiple in multiples]
    low, high = max(x for x in levels if x <= least), min(x for x in levels if x > most)
    return [each for each in levels if low <= each <= high]


def _duration(ms: float) -> str:
    return f"{ms:g} ms" if ms < 1000 else f"{ms / 1000:g} s"


def _path(points: Sequence[Point]) -> str:
    """The final `h0` makes a dot of a lone point."""
    runs = (run for is_gap, run in groupby(points, lambda each: each[1] is None) if not is_gap)
    return "".join("M" + " ".join(f"{x:.2f},{y:.2f}" for x, y in run) + "h0" for run in runs)
