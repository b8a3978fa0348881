"""An event loop, a clock and threads that do the same on every run of a seed."""

import asyncio
import selectors

EPOCH = 1_800_000_000


class Death(BaseException):
    """Ends the job in which its process died, past any handler."""


class _Skipping(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "nothing is left that could ever happen"
        self.now += timeout
        return []


class Loop(asyncio.SelectorEventLoop):
    """Where a real one would wait, its clock jumps."""

    def __init__(self):
        self._clock = _Skipping()
        self.tasks = []
        super().__init__(self._clock)

    def create_task(self, *arguments, **options):
        # Kept, or the collector would end a dead process's tasks at a moment of its own choosing.
        self.tasks.append(super().create_task(*arguments, **options))
        return self.tasks[-1]

    def time(self):
        return self._clock.now


class Threads:
    """Each job runs on the loop after a delay, and its caller hears of it after another."""

    def __init__(self, chance):
        self.is_dead = False
        self._chance = chance

    def quick(self, work, *arguments):
        loop = asyncio.get_running_loop()
        future = loop.create_future()

        def run():
            if not self.is_dead:
                try:
                    outcome = future.set_result, work(*arguments)
                except Death:
                    return
                except Exception as error:
                    outcome = future.set_exception, error
                loop.call_later(self._delay(), tell, *outcome)

        def tell(settle, value):
            if not (self.is_dead or future.done()):
                settle(value)

        loop.call_later(self._delay(), run)
        return future

    slow = history = recent = quick

    def _delay(self):
        return self._chance.expovariate(self._chance.choice((2000, 2000, 2000, 40)))
