"""Sets prose aside, so that two columns of it, or one beside a table, are not read as cells."""

from itertools import pairwise

from hub.extensions.documents.pdf.blocks import stacks
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.tables.phrases import Line, is_wordy, without_filler
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_value,
)
from hub.extensions.documents.pdf.tokens import Phrase, Token, box_of, text_lines

_MAX_PARAGRAPHS = 50


def running_text(found: list[list[Token]]) -> tuple[list[Box], list[Token]]:
    """The boxes of the paragraphs in rows of words, and the words that are in none."""
    lines = text_lines([row for row in map(without_filler, found) if row])
    labels = {
        before
        for line in lines
        for before, after in pairwise(line)
        if is_value(after.tokens[0].text) and not is_wordy(after)
    }
    paragraphs = [stack for stack in stacks(lines) if _is_flowing_text(stack, labels)]
    prose = {line for stack in paragraphs for line in stack}
    # Text may narrow to flow around a table, so a paragraph is boxed a few lines at a time.
    boxes = [box_of(stack[at : at + 2]) for stack in paragraphs for at in range(len(stack) - 1)]
    index = {part: at for at, line in enumerate(lines) for part in line}
    # The headings and short paragraphs of a column of prose may stand beside a table too.
    for stack in paragraphs[:_MAX_PARAGRAPHS]:
        for end, step, box in (
            (stack[0], -1, box_of(stack[:3])),
            (stack[-1], 1, box_of(stack[-3:])),
        ):
            start = index[end] + step
            for at in range(start, len(lines) if step > 0 else -1, step):
                met = [part for part in lines[at] if part.x0 < box[2] and part.x1 > box[0]]
                if met and met[0] in prose:
                    break
                if met and not _is_in_column(met, box, labels):
                    break
                if len(lines[at]) > 1:
                    prose.update(met)
    taken = {token.order for line in prose for token in line.tokens}
    return boxes, [token for row in found for token in row if token.order not in taken]


def _is_flowing_text(stack: list[Phrase], labels: set[Phrase]) -> bool:
    if len(stack) < 3:
        return False
    full = {
        line
        for a, b in pairwise(stack)
        if 0.75 < a.width / max(b.width, 1) < 1.33 and is_wordy(a) and is_wordy(b)
        for line in (a, b)
    }
    return (
        len(full) >= 0.5 * len(stack)
        and sum(line in labels for line in stack) < 0.25 * len(stack)
        and any(not line.text[0].isupper() for line in stack[1:])
    )


def _is_in_column(met: list[Phrase], box: Box, labels: set[Phrase]) -> bool:
    part = met[0]
    return (
        len(met) == 1
        and part not in labels
        and abs(part.x0 - box[0]) < 3 * part.size
        and part.x1 < box[2] + 2 * part.size
    )


def is_prose(lines: list[Line]) -> bool:
    wordy = [is_wordy(phrase) for line in lines for phrase in line]
    return sum(wordy) > 0.7 * len(wordy)
