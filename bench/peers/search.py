"""Finding the highest rate that a server holds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from bench.peers.trial import P99_LIMIT_MS, Trial

_FIRST_RATE = 2000
_LOWEST_RATE, _HIGHEST_RATE = 25, 128_000
_PRECISION = 1.1
# A miss by less than this may be the machine's noise, and gets a second try.
_NEAR_MISS_MS = 2 * P99_LIMIT_MS


@dataclass
class Search:
    """It doubles or halves the rate until it has a hit and a miss, and then bisects.

    With `only`, it tries just those rates.
    """

    attempt: Callable[[int], Trial]
    only: list[int] | None = None
    trials: list[Trial] = field(default_factory=list)

    @property
    def best(self) -> Trial | None:
        return max((t for t in self.trials if t.is_held), key=lambda t: t.rate, default=None)

    @property
    def rate(self) -> int:
        return 0 if self.best is None else self.best.rate

    def steps(self) -> Iterator[Trial]:
        for trial in map(self.attempt, self.only) if self.only else self._closing_in():
            self.trials.append(trial)
            yield trial

    def _closing_in(self) -> Iterator[Trial]:
        held, missed, rate = 0, 0, _FIRST_RATE
        while _LOWEST_RATE <= rate <= _HIGHEST_RATE and not 0 < missed <= held * _PRECISION:
            for _ in range(2):
                yield (trial := self.attempt(rate))
                if trial.is_held or trial.p99_ms > _NEAR_MISS_MS:
                    break
            held, missed = (rate, missed) if trial.is_held else (held, rate)
            if held and missed:
                rate = int(float(f"{(held * missed) ** 0.5:.3g}"))
            else:
                rate = held * 2 or missed // 2
