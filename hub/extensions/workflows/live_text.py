"""A model's answer while it is being written."""

import asyncio
from collections.abc import AsyncIterator, Callable

from hub_protocol.operations import aborted


class LiveText:
    """A second try that repeats the first is not shown twice. One that differs starts afresh."""

    def __init__(self, on_first_piece: Callable[[], None]) -> None:
        self._on_first_piece = on_first_piece
        self._pieces: list[str] = []
        self._shown_before = ""
        self._repeated = 0
        self._has_ended = self._has_failed = False
        self._changed = asyncio.Event()

    @property
    def is_streaming(self) -> bool:
        return bool(self._pieces) and not self._has_ended

    def start_again(self) -> None:
        self._shown_before, self._repeated = "".join(self._pieces), 0

    def write(self, piece: str) -> None:
        expected = self._shown_before[self._repeated : self._repeated + len(piece)]
        if piece.startswith(expected):
            self._repeated += len(expected)
            if piece := piece[len(expected) :]:
                self._pieces.append(piece)
                if len(self._pieces) == 1:
                    self._on_first_piece()
        else:
            self._pieces = [self._shown_before[: self._repeated] + piece]
            self._shown_before, self._repeated = "", 0
        self._notify()

    def end(self, *, has_failed: bool) -> None:
        if not has_failed and self._repeated < len(self._shown_before):
            self._pieces = [self._shown_before[: self._repeated]]
        self._has_ended, self._has_failed = True, has_failed
        self._notify()

    async def follow(self) -> AsyncIterator[tuple[str, bool]]:
        """Each new part, and whether it takes the place of those before it."""
        pieces, taken = self._pieces, 0
        while True:
            changed = self._changed
            if self._has_failed:
                raise aborted("the step that it was showing has failed")
            if is_reset := pieces is not self._pieces:
                pieces, taken = self._pieces, 0
            if taken < len(pieces):
                text, taken = "".join(pieces[taken:]), len(pieces)
                yield text, is_reset
            elif self._has_ended:
                return
            else:
                await changed.wait()

    def _notify(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
