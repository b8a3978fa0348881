"""How much work one command may be."""

import time

from hub_protocol.errors import LimitExceeded

_MAX_PRODUCED_CHARACTERS = 64 * 1024 * 1024
# What such a command holds in memory may be much, so an identity has one under way at a time.
_HEAVY_CHARACTERS, _HEAVY_SECONDS = 256 * 1024, 0.02


class WorkBudget:
    """It is checked at checkpoints, and the time counts from the first of them."""

    def __init__(self, seconds: float) -> None:
        self._usual_seconds = self._seconds = seconds
        self._spent: float | None = None
        self._counted_to = 0.0
        self._produced = 0
        self._is_on = False

    def start(self, extra_seconds: float = 0.0) -> None:
        self._seconds = self._usual_seconds + extra_seconds
        self._is_on, self._spent, self._produced = True, None, 0

    def stop(self) -> None:
        self._is_on = False

    @property
    def is_heavy(self) -> bool:
        return self._is_on and (
            self._produced > _HEAVY_CHARACTERS or (self._spent or 0) > _HEAVY_SECONDS
        )

    def note(self, produced: int) -> None:
        if not self._is_on:
            return
        if self._spent is None:
            self._spent = 0.0
            self.resume()
        self._produced += produced
        if self._produced > _MAX_PRODUCED_CHARACTERS:
            what = "the command makes too much text, so send it in smaller parts"
            self.stop()
            raise LimitExceeded.of("max_command_characters", _MAX_PRODUCED_CHARACTERS, what)

    def pause(self) -> None:
        if self._is_on and self._spent is not None:
            self._spent += time.thread_time() - self._counted_to
            if self._spent > self._seconds:
                what = "the command takes too much work, so send it in smaller parts"
                self.stop()  # What handles the error may pass checkpoints too.
                raise LimitExceeded.of("max_command_seconds", self._usual_seconds, what)

    def resume(self) -> None:
        self._counted_to = time.thread_time()
