"""A process that holds some of the editors, and has them act on a fixed schedule."""

import asyncio
import os
import pickle
import signal
import sys
import time
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import accumulate, count, cycle
from multiprocessing.connection import Connection
from typing import TypeVar

import uvloop

from hub_client.transport import socket_url

from ..target import HarnessError, tune_driver
from .codecs import CODECS
from .editor import Editor
from .guests import Guests
from .messages import Assignment, Failure, Outcome, Report, RoomOutcome, Tally
from .replica import Content
from .room import Room
from .scenario import describe, load_scenario
from .session import WritingSession

_Value = TypeVar("_Value")

_TICK_SECONDS = 0.001
_BURST_SECONDS = 0.005
_REPORT_SECONDS = 0.025  # Often, so that merging one report never holds up a core for long.


def drive(assignment: Assignment, pipe: Connection) -> None:
    """The process's main function. It runs until the other end of the pipe is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # A scenario may print, and standard output may be for the JSON.
    if assignment.core is not None:
        os.sched_setaffinity(0, [assignment.core])
    tune_driver()
    with suppress(ConnectionError):
        try:
            uvloop.run(_drive(assignment, pipe))
        except* HarnessError as errors:
            pipe.send(Failure(str(errors.exceptions[0])))
        except* (EOFError, ConnectionError):
            pass


async def _drive(assignment: Assignment, pipe: Connection) -> None:
    async with asyncio.TaskGroup() as tasks:
        await Driver(assignment, tasks).serve(pipe)


class Driver:
    def __init__(self, assignment: Assignment, tasks: asyncio.TaskGroup) -> None:
        self._workload = workload = assignment.workload
        self._scenario = load_scenario(workload.scenario, workload.mix)
        self._tasks = tasks
        self._tally = Tally()
        self._guests = Guests(tasks, assignment.token)
        self._actions = 0
        own = workload.editors_of(assignment.driver)
        self._rooms = {
            workspace: Room(assignment.slugs[workspace], size, CODECS[workload.codec], self._tally)
            for workspace, size in Counter(workspace for workspace, _ in own).items()
        }
        self._members: dict[int, list[tuple[Editor, WritingSession]]] = {n: [] for n in self._rooms}
        self._sessions: list[WritingSession] = []
        # The editors of all drivers take turns. These are the turns of this one's.
        self._turns: dict[int, Editor] = {}
        for workspace, number in own:
            room, refusals = self._rooms[workspace], self._scenario.expected_refusals
            url = socket_url(assignment.urls[number % len(assignment.urls)], room.slug)
            session = WritingSession(room, url, assignment.token, number, refusals)
            editor = Editor(session, workload, workspace, number, self._guests.add)
            self._members[workspace].append((editor, session))
            self._sessions.append(session)
            self._turns[number * workload.workspaces + workspace] = editor

    async def serve(self, pipe: Connection) -> None:
        for session in self._sessions:
            self._tasks.create_task(session.stay_connected())
        is_reporting = True
        while True:
            await asyncio.sleep(_REPORT_SECONDS)
            request = pipe.recv() if pipe.poll() else None
            if request == "outcome":
                is_reporting = False
                pipe.send(self._report())
                pipe.send_bytes(self._pickled_outcome())
            elif request is not None:
                self._tasks.create_task(self._work(began=request))
            if is_reporting:
                pipe.send(self._report())

    async def _work(self, began: float) -> None:
        beside = [self._raise_storms(began), self._move_cursors(began)]
        tasks = [*map(self._tasks.create_task, beside)]
        await self._act_on_schedule(began)
        for task in tasks:
            task.cancel()

    def _schedule(self) -> Iterator[tuple[int, Editor]]:
        """This driver's part of the run's actions, each with its number among them all."""
        workload, turns = self._workload, sorted(self._turns.items())
        end = workload.actions
        for first in count(0, workload.workspaces * workload.editors):
            for turn, editor in turns:
                if first + turn >= end:
                    return
                yield first + turn, editor

    async def _act_on_schedule(self, began: float) -> None:
        """Open loop: an action is due at its time whatever became of the ones before it."""
        scenario, rate, warmup = self._scenario, self._workload.rate, self._workload.warmup_actions
        names = [name for name, weight in scenario.weights.items() if weight]
        *bounds, total = accumulate(scenario.weights[name] for name in names)
        woke = time.perf_counter()
        for number, editor in self._schedule():
            due, now = began + number / rate, time.perf_counter()
            while now < due or now > woke + _BURST_SECONDS:  # One that is behind must still read.
                await asyncio.sleep(max(due - now, _TICK_SECONDS) if now < due else 0)
                woke = now = time.perf_counter()
            name = names[bisect(bounds, editor.random.random() * total)]
            try:
                editor._perform(name, scenario.actions[name], due)
            except (Exception, SystemExit) as error:
                raise HarnessError(describe(scenario.source, error)) from None
            self._actions += 1
            if number >= warmup:
                self._tally.actions[name] += 1
                self._tally.lateness.add(now - due)

    async def _raise_storms(self, began: float) -> None:
        """On the clock, so that all drivers cut their sockets at once."""
        while (interval := self._workload.storm_every) is not None:
            elapsed = max(time.perf_counter() - began, 0)
            await asyncio.sleep(began + (elapsed // interval + 1) * interval - time.perf_counter())
            cut_at = time.perf_counter()
            for session in self._sessions:
                session.cut()
            try:
                for session in self._sessions:
                    await session.live.wait()
            finally:
                took = time.perf_counter() - cut_at
                self._tally.slowest_storm = max(self._tally.slowest_storm or 0, took)

    async def _move_cursors(self, began: float) -> None:
        rate, tally = self._workload.cursor_rate * len(self._sessions), self._tally
        sessions = cycle(self._sessions)
        while rate:
            await asyncio.sleep(_TICK_SECONDS)
            for number in range(tally.cursor_moves, int((time.perf_counter() - began) * rate)):
                next(sessions).set_presence({"cursor": [number % 997, number % 991]})
                tally.cursor_moves += 1

    def _report(self) -> Report:
        absent = [each for each in self._sessions if not each.live.is_set()]
        report = Report(
            at=time.perf_counter(),
            cpu=time.process_time(),
            live=len(self._sessions) - len(absent),
            why_not_live=absent[0].why_not_live if absent else "",
            actions=self._actions,
            unanswered=len(self._guests.visiting),
            deliveries=self._tally.deliveries,
        )
        report.joins, self._guests.joins = self._guests.joins, []
        for number, room in self._rooms.items():
            report.unanswered += len(room.unanswered)
            if room.commits:
                report.commits[number], room.commits = room.commits, []
            if room.marks:
                report.marks[number], room.marks = room.marks, []
        return report

    def _pickled_outcome(self) -> bytes:
        outcome = Outcome(self._tally, {each: self._outcome(each) for each in self._rooms})
        try:
            return pickle.dumps(outcome)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise HarnessError(f"an editor's memory cannot be pickled: {error}") from None

    def _outcome(self, workspace: int) -> RoomOutcome:
        room, members = self._rooms[workspace], self._members[workspace]
        sessions = [session for _, session in members]
        own = [{} if each.presence is None else {each.id: each.presence} for each in sessions]
        guests = [(due, name) for at, due, name in self._guests.visiting.values() if at is room]
        return RoomOutcome(
            replicas=_distinct(Content.of(each.state) for each in sessions),
            views=_distinct(mine | each.peers for mine, each in zip(own, sessions, strict=True)),
            presence={id: state for each in own for id, state in each.items()},
            memories=[editor.memory for editor, _ in members],
            ledger=room.ledger,
            unanswered=[*room.unanswered.values(), *guests],
            problems=room.problems,
        )


def _distinct(values: Iterable[_Value]) -> list[tuple[_Value, int]]:
    """As a Counter, for values that have no hash."""
    seen: list[_Value] = []
    counts = Counter[int]()
    for value in values:
        if value not in seen:
            seen.append(value)
        counts[seen.index(value)] += 1
    return [(value, counts[index]) for index, value in enumerate(seen)]
