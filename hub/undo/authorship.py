"""Which characters of a text one actor put in or took out, followed through everyone's edits."""

from collections import deque
from collections.abc import Iterable
from enum import Enum, auto
from itertools import groupby
from operator import itemgetter

from hub_protocol.deltas import Splice
from hub_protocol.differences import differences
from hub_protocol.text_merging import changed_numbers


class _Mark(Enum):
    EARLIER = auto()
    LATER = auto()  # Someone else's, put in since.
    ADDED = auto()
    REMOVED = auto()  # No longer in the text, and kept at its place.


class Authorship:
    def __init__(self, text: str) -> None:
        # Someone else has removed a part of what the actor wrote.
        self.was_overwritten = False
        self._runs: list[tuple[_Mark, str]] = [(_Mark.EARLIER, text)]

    def follow(self, text: str, splices: Iterable[Splice], *, is_own: bool) -> None:
        """`text` is what the splices were made on."""
        self._level_with(text)
        self._apply(splices, is_own)

    def reversal(self, text: str) -> list[Splice]:
        """What takes the actor's edits out of `text`."""
        self._level_with(text)
        present = ((mark, run) for mark, run in self._runs if mark is not _Mark.REMOVED)
        is_later = b"".join(bytes([mark is _Mark.LATER]) * len(run) for mark, run in present)

        def is_back(run: str, at: int) -> bool:
            """As after a restore or a revert, which must not make it double."""
            found = text.find(run, max(at - len(run), 0), at + len(run))
            return found >= 0 and any(is_later[found : found + len(run)])

        splices, at = list[Splice](), 0
        for mark, run in self._runs:
            if mark is _Mark.REMOVED:
                splices += () if is_back(run, at) else (Splice(at, at, run),)
                continue
            if mark is _Mark.ADDED:
                splices.append(Splice(at, at + len(run), ""))
            at += len(run)
        # Half of a number is another number, so one that someone else has changed stays whole.
        for digits, within in changed_numbers(text, splices):
            if any(is_later[digits.start : digits.stop]):
                splices = [each for each in splices if each not in within]
                self.was_overwritten = True
        return splices

    def _level_with(self, text: str) -> None:
        """It may have changed in some other way, as when its node was removed and added again."""
        known = "".join(run for mark, run in self._runs if mark is not _Mark.REMOVED)
        if known != text:
            self._apply(differences(known, text), False)

    def _apply(self, splices: Iterable[Splice], is_own: bool) -> None:
        waiting, done = deque(self._runs), list[tuple[_Mark, str]]()
        at = 0
        for start, end, text in splices:
            done += _take(waiting, start - at)
            for mark, run in _take(waiting, end - start):
                if mark is _Mark.REMOVED or (is_own and mark is not _Mark.ADDED):
                    done.append((_Mark.REMOVED, run))
                elif mark is _Mark.ADDED and not is_own:
                    self.was_overwritten = True
            done.append((_Mark.ADDED if is_own else _Mark.LATER, text))
            at = end
        runs = groupby(filter(itemgetter(1), [*done, *waiting]), itemgetter(0))
        self._runs = [(mark, "".join(map(itemgetter(1), same))) for mark, same in runs]


def _take(runs: deque[tuple[_Mark, str]], count: int) -> list[tuple[_Mark, str]]:
    """The first runs, up to so many characters that are in the text."""
    taken = []
    while count and runs:
        mark, run = runs.popleft()
        if mark is not _Mark.REMOVED:
            if len(run) > count:
                runs.appendleft((mark, run[count:]))
                run = run[:count]
            count -= len(run)
        taken.append((mark, run))
    return taken
