"""The harness's arithmetic and checks, below the sockets."""

import random
from collections import Counter
from types import SimpleNamespace

import pytest

from bench.latency import Latencies
from bench.load.checks import differences, faults
from bench.load.commands import Ledger
from bench.load.messages import Report, RoomOutcome
from bench.load.replica import Content, Patch
from bench.load.results import driver_warnings
from bench.load.scenario import load_scenario
from bench.load.scenarios import mixed
from bench.load.timing import Timings
from bench.workload import Workload
from hub_client import connect
from hub_protocol.models import Node, WorkspaceMeta
from hub_protocol.workspace import Workspace
from tests.support import wire
from tests.support.hub_process import TOKEN


def timings_of(drivers):
    timings = Timings(Workload(1, drivers, 9, 100, 10, 0, "json", None, 1, drivers=drivers))
    timings.measured_from = 0
    return timings


def outcome(**fields):
    empty = RoomOutcome([], [], {}, [], Ledger(), [], Counter())
    return RoomOutcome(**vars(empty) | fields)


@pytest.mark.parametrize("percent", [50, 99, 100])
def test_a_merged_percentile_is_never_low_and_at_most_one_percent_high(percent):
    chance, parts = random.Random(percent), [Latencies(), Latencies()]
    samples = sorted(chance.lognormvariate(-4, 2) for _ in range(1000))
    for number, sample in enumerate(samples):
        parts[number > 900].add(sample)
    exact = samples[percent * 10 - 1]
    assert exact <= Latencies.merged(parts).percentile(percent) <= exact * 1.011


@pytest.mark.parametrize("seed", range(20))
def test_an_edit_lasts_until_the_last_driver_has_it_in_whatever_order_they_report(seed):
    chance, drivers, versions = random.Random(seed), range(3), range(1, 201)
    marks = [[(0, 0.0)] for _ in drivers]
    for own in marks:
        for version in [*sorted(chance.sample(versions[:-1], 60)), versions[-1]]:
            own.append((version, max(own[-1][1], version / 100) + chance.expovariate(30)))
    commits, expected = [[] for _ in drivers], {}
    for version in versions:
        reached = [next(at for had, at in own if had >= version) for own in marks]
        sender, due = chance.choice(drivers), version / 100
        known = reached[sender] + chance.choice([0, 0, 0.5])  # As after a snapshot and a resend.
        commits[sender].append((version, due, str(version), known))
        expected[str(version)] = max(*reached, known) - due

    timings, clocks = timings_of(3), [-1.0 for _ in drivers]
    while min(clocks) < 9:
        driver = chance.choice(drivers)
        since, clocks[driver] = clocks[driver], clocks[driver] + chance.random() / 5
        report = Report(at=clocks[driver])
        report.marks[0] = [each for each in marks[driver] if since < each[1] <= report.at]
        report.commits[0] = [each for each in commits[driver] if since < each[3] <= report.at]
        timings.take(driver, report)
    assert {name: each.worst for name, each in timings.by_action.items()} == expected
    assert (timings.edits, timings.undelivered) == (200, 0)
    assert all(len(each) == 1 for each in timings._rooms[0].marks.values())


def test_an_edit_that_never_arrives_counts_with_its_wait_and_the_warm_up_does_not():
    timings = timings_of(2)
    timings.take(0, Report(at=2, commits={0: [(1, 1.0, "a", 1.5)]}, marks={0: [(1, 1.5)]}))
    timings.give_up([(3.0, "b"), (-1.0, "warm-up")], at=31.0)
    assert timings.edits == 0
    assert {name: each.worst for name, each in timings.by_action.items()} == {"a": 30, "b": 28}


def test_sharing_a_patchs_result_does_not_mend_a_wrong_replica():
    meta = WorkspaceMeta(slug="w", title="", created_at=0)
    states = [Workspace(meta, [Node(id="n", label=label)]) for label in ("a", "a", "wrong", "a")]
    moved = {"id": "n", "x": 5, "y": 5}
    patch = Patch([{"id": "c", "version": 1, "ts": 0, "type": "NodeMoved", "payload": moved}], {})
    for state in states:
        patch.apply_to(state)
    hub = Content(1, {"n": Node(id="n", label="a", x=5, y=5)}, {})
    parts = [outcome(replicas=[(Content.of(each), 1)]) for each in states]
    assert [*differences(hub, parts)] == ["1 replicas differ from the hub"]


def test_presence_must_have_crossed_between_drivers():
    everyone = {"ada": {"cursor": 1}, "bob": {"cursor": 2}}
    ada = outcome(presence={"ada": everyone["ada"]}, views=[(everyone, 1)])
    bob = outcome(presence={"bob": everyone["bob"]}, views=[(everyone | {"ada": {}}, 1)])
    assert [*differences(Content(0, {}, {}), [ada, bob])] == [
        "1 editors do not see everyone's last presence"
    ]


@pytest.mark.parametrize(
    ("acknowledged", "found"),
    [
        ({"a~0": 1, "b~0": 2}, []),
        ({"a~0": 1, "b~0": 2, "c~0": 3}, ["3 edits were acknowledged and 2 are logged"]),
        ({"a~0": 2, "b~0": 1}, ["the log has other edits or versions than were acknowledged"]),
    ],
)
async def test_the_log_must_have_what_was_acknowledged(hub, slug, acknowledged, found):
    ledger = Ledger()
    for entry in acknowledged.items():
        ledger.add(*entry)
    writer = await wire.join(hub, slug)
    for id in ("a~0", "b~0"):
        await writer.do("add_node", {"id": id}, id=id)
    async with connect(hub.url, slug, token=TOKEN) as canvas:
        assert (
            await faults(canvas, 0, [outcome(ledger=ledger)], load_scenario("moves", {})) == found
        )


@pytest.mark.parametrize(
    ("memory", "message"),
    [
        ({"positions": {"sheet": (1, 1)}}, "not where they were last put"),
        ({"line": "\n0:a"}, "note-0 does not have the lines"),
        ({"edits": 1}, "each data edit exactly once"),
    ],
)
def test_the_mixed_scenario_notices_each_kind_of_lost_work(memory, message):
    nodes = [Node(id=f"note-{number}", data={"text": ""}) for number in range(4)]
    nodes.append(Node(id="sheet", data={"edits": 0, "cells": {}}))
    canvas = SimpleNamespace(nodes={each.id: each for each in nodes})
    mixed.check(canvas, [{}])
    with pytest.raises(AssertionError, match=message):
        mixed.check(canvas, [memory])


@pytest.mark.parametrize(
    ("cpu", "late_ms", "p99_ms", "warns"),
    [(40, 2, 4, False), (40, 20, 500, False), (40, 20, 30, True), (95, 2, 4, True)],
)
def test_the_driver_is_blamed_only_when_it_is_busy_or_a_large_part(cpu, late_ms, p99_ms, warns):
    assert bool(driver_warnings(cpu, late_ms, p99_ms)) == warns
