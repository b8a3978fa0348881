"""Finding the highest rate that a server holds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from bench.peers.trial import P99_LIMIT_MS, Trial

_LOWEST_RATE, _HIGHEST_RATE = 25, 128_000
_PRECISION = 1.1
# A miss by less than this may be the machine's noise, and gets a second try.
_NEAR_MISS_MS = 2 * P99_LIMIT_MS


@dataclass
class Search:
    """It doubles or halves the rate until it has a hit and a miss, and then bisects.

    With `long_seconds`, that only finds where to start longer trials, which alone count. With
    `only`, it tries just those rates.
    """

    attempt: Callable[[int, float], Trial]
    seconds: float
    first_rate: int
    long_seconds: float | None = None
    only: list[int] | None = None
    trials: list[Trial] = field(default_factory=list)

    @property
    def best(self) -> Trial | None:
        held = (t for t in self.trials if t.is_held and t.seconds == self.trials[-1].seconds)
        return max(held, key=lambda t: t.rate, default=None)

    @property
    def rate(self) -> int:
        return 0 if self.best is None else self.best.rate

    def steps(self) -> Iterator[Trial]:
        if self.only:
            yield from (self._try(rate, self.seconds) for rate in self.only)
        else:
            yield from self._closing_in()

    def long_steps(self) -> Iterator[Trial]:
        """Up or down by a tenth at a time. They are too long for a second try."""
        held, missed, rate = False, False, self.rate
        if self.long_seconds is None or self.only:
            return
        while _LOWEST_RATE <= rate <= _HIGHEST_RATE and not (held and missed):
            yield (trial := self._try(rate, self.long_seconds))
            held, missed = held or trial.is_held, missed or not trial.is_held
            rate = _rounded(rate * _PRECISION if trial.is_held else rate / _PRECISION)

    def _try(self, rate: int, seconds: float) -> Trial:
        self.trials.append(trial := self.attempt(rate, seconds))
        return trial

    def _closing_in(self) -> Iterator[Trial]:
        held, missed, rate = 0, 0, self.first_rate
        while _LOWEST_RATE <= rate <= _HIGHEST_RATE and not 0 < missed <= held * _PRECISION:
            for _ in range(1 if self.long_seconds else 2):
                yield (trial := self._try(rate, self.seconds))
                if trial.is_held or trial.p99_ms > _NEAR_MISS_MS:
                    break
            held, missed = (rate, missed) if trial.is_held else (held, rate)
            rate = _rounded((held * missed) ** 0.5) if held and missed else held * 2 or missed // 2


def _rounded(rate: float) -> int:
    return int(float(f"{rate:.3g}"))
