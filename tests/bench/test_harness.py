import json
import random
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from bench.latency import Latencies
from bench.room import Room, Tally
from bench.run import differences
from hub_protocol import JSON
from tests.support.hub_process import ROOT, TOKEN, environment
from tests.support.waiting import until

SMALL = "--workspaces 2 --editors 3 --nodes 20 --rate 200 --warmup 0 --no-pin --json -"


def start_bench(options):
    return subprocess.Popen(
        [sys.executable, "-m", "bench", *f"{SMALL} {options}".split()],
        cwd=ROOT,
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(bench, exit_code=0):
    output, table = bench.communicate(timeout=150)
    assert bench.returncode == exit_code, table
    (run,) = json.loads(output)["runs"]
    return run, table


def test_it_starts_a_hub_rides_out_storms_and_reports(codec):
    run, table = finish(start_bench(f"--duration 1 --codec {codec} --storm-every 0.2"))
    assert (run["edits"], run["replicas"], run["replicas_equal"]) == (200, 6, True)
    assert run["reconnects"] >= 6
    assert 0 < run["p50_ms"] <= run["p99_ms"] <= run["max_ms"]
    assert run["server_memory_mb"] > 0
    assert "editing 0%" in table
    assert "Latency p99" in table


def test_it_spreads_editors_over_the_nodes_of_a_cluster(postgres, redis):
    run, table = finish(start_bench("--duration 1 --cluster 2"))
    assert (run["edits"], run["server_nodes"], run["replicas_equal"]) == (200, 2, True)
    assert run["service_cpu_us_per_edit"]["PostgreSQL"] > 0
    assert "Redis CPU an edit" in table


def test_edits_fall_due_and_are_counted_while_the_hub_is_stopped(start_hub):
    hub = start_hub()
    with start_bench(f"--duration 2 --url {hub.url} --token {TOKEN}") as bench:
        while "editing" not in bench.stderr.readline():
            assert bench.poll() is None
        hub.process.send_signal(signal.SIGSTOP)
        while "settling" not in bench.stderr.readline():  # Open loop: it sends on regardless.
            assert bench.poll() is None
        hub.process.send_signal(signal.SIGCONT)
        run, _ = finish(bench)
    assert run["edits"] == 400
    assert run["max_ms"] > run["p50_ms"] > 0


async def test_it_fails_when_the_hub_loses_what_it_acknowledged(start_hub):
    hub = start_hub()
    with start_bench(f"--duration 3 --url {hub.url} --token {TOKEN}") as bench:

        def edited_log():
            logs = hub.data.glob("workspaces/bench-*/events.jsonl")
            return next((log for log in logs if log.read_bytes().count(b"NodeMoved") > 20), None)

        log = await until(edited_log)
        hub.kill()
        log.write_bytes(b"".join(log.read_bytes().splitlines(keepends=True)[:25]))
        hub.start()
        run, _ = finish(bench, exit_code=1)
    assert not run["replicas_equal"]
    assert "edits were sent and" in run["problems"][0]


def test_the_final_check_names_a_wrong_replica_and_a_wrong_hub():
    room = SimpleNamespace(slug="w", first_version=1, sent=1, expected={"n0": (5, 5)})
    right, wrong = (SimpleNamespace(version=2, positions={"n0": at}) for at in [(5, 5), (0, 0)])
    assert differences(room, [right], 2, right.positions) == []
    assert differences(room, [right, wrong], 2, right.positions) == [
        "w: 1 replicas differ from the hub"
    ]
    assert differences(room, [wrong], 2, wrong.positions) == [
        "w: 1 nodes are not where they were last put"
    ]


@pytest.mark.parametrize("percent", [50, 99, 100])
def test_a_percentile_is_never_low_and_at_most_one_percent_high(percent):
    chance, latencies = random.Random(percent), Latencies()
    samples = sorted(chance.lognormvariate(-4, 2) for _ in range(1000))
    for sample in samples:
        latencies.add(sample)
    exact = samples[percent * 10 - 1]
    assert exact <= latencies.percentile(percent) <= exact * 1.011


def test_latency_runs_from_the_due_time_until_the_last_editor_has_the_edit(monkeypatch):
    monkeypatch.setattr("bench.room.time", SimpleNamespace(perf_counter=lambda: 107.0))
    tally = Tally(measured_from=0)
    room = Room("w", 2, JSON, tally, 0)
    room.note_sent("c", "n0", (0, 0), due=100.0)
    room.note_committed("c", 1)
    room.note_progress(0, 1)
    assert (tally.latencies.count, room.undelivered()) == (0, [100.0])
    room.note_progress(0, 1)
    assert (tally.latencies.count, tally.latencies.worst) == (1, 7.0)


def test_cursors_move_beside_the_edits_and_memory_is_followed_through_the_run():
    run, _ = finish(start_bench("--duration 1 --cursor-rate 30"))
    assert run["replicas_equal"]
    assert run["cursor_moves"] > 0
    assert run["presence_frames"] > 0
    assert len(run["server_memory_mb_by_tenth"]) > 1
