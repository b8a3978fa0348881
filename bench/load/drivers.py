"""Starts the driver processes, talks to them, and ends them."""

import multiprocessing
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait

from ..target import HarnessError
from .driver import drive
from .messages import Assignment, Failure, Outcome, Report, Request

_EXIT_SECONDS = 2.0
_SILENCE_SECONDS = 120.0


class Drivers:
    def __init__(self, pipes: list[Connection]) -> None:
        self._pipes = pipes
        self._heard_at = [time.monotonic()] * len(pipes)

    def send(self, request: Request) -> None:
        self._heard_at = [time.monotonic()] * len(self._pipes)
        for pipe in self._pipes:
            with _still_running():
                pipe.send(request)

    def receive(self, patience: float) -> Iterator[tuple[int, Report | Outcome]]:
        """A message from each driver that has one, with the driver's number."""
        ready = wait(self._pipes, patience)
        for number, pipe in enumerate(self._pipes):
            if pipe in ready:
                with _still_running():
                    message = pipe.recv()
                if isinstance(message, Failure):
                    raise HarnessError(message.message)
                self._heard_at[number] = time.monotonic()
                yield number, message
            elif time.monotonic() > self._heard_at[number] + _SILENCE_SECONDS:
                raise HarnessError("a driver process does not answer. Does an action block?")


@contextmanager
def started_drivers(assignments: list[Assignment]) -> Iterator[Drivers]:
    context = multiprocessing.get_context("spawn")
    pipes, processes = [], []
    try:
        for assignment in assignments:
            ours, theirs = context.Pipe()
            pipes.append(ours)
            with theirs:
                process = context.Process(target=drive, args=(assignment, theirs), daemon=True)
                process.start()
            processes.append(process)
        yield Drivers(pipes)
    finally:
        for pipe in pipes:
            pipe.close()
        for process in processes:
            process.join(_EXIT_SECONDS)
            process.kill()
            process.join()


@contextmanager
def _still_running() -> Iterator[None]:
    try:
        yield
    except (EOFError, ConnectionError):
        raise HarnessError("a driver process ended before the run did") from None
