import json
import re
import signal
import subprocess
import sys
from textwrap import dedent

import pytest

from tests.support.hub_process import ROOT, TOKEN, environment, run_hub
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
    run, table = finish(
        start_bench(f"--duration 1 --codec {codec} --storm-every 0.2 --cursor-rate 30")
    )
    assert (run["edits"], run["replicas"], run["replicas_equal"]) == (200, 6, True)
    assert run["reconnects"] >= 6
    assert 0 < run["p50_ms"] <= run["p99_ms"] <= run["max_ms"]
    assert run["server_memory_mb"] > 0
    assert len(run["server_memory_mb_by_tenth"]) > 1
    assert run["cursor_moves"] > 0
    assert "editing 0%" in table
    assert "Latency p99" in table


def test_it_spreads_editors_over_the_nodes_of_a_cluster(postgres, redis):
    run, table = finish(start_bench("--duration 1 --cluster 2 --drivers 3"))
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
    assert "edits were acknowledged and" in run["problems"][0]
    assert any("no longer had an event" in each for each in run["problems"])


def test_mixed_work_from_several_drivers_is_checked_and_plotted(hub, tmp_path, codec):
    mix = "move=3,typing=8,data=2,cursor=2,join=1"
    options = f"--scenario mixed --mix {mix} --drivers 3 --duration 1 --storm-every 0.4"
    options += f" --codec {codec} --url {hub.url} --token {TOKEN} --html {tmp_path}/report.html"
    run, _ = finish(start_bench(options))
    done = {name: each["performed"] for name, each in run["actions"].items()}
    timed = {name: each["latency"]["count"] for name, each in run["actions"].items()}
    assert all(done.values())
    assert sum(done.values()) == 200
    assert timed == done | {"cursor": 0}
    assert run["edits"] == done["move"] + done["typing"] + done["data"]
    assert (run["guests"], run["problems"]) == (done["join"], [])
    assert run["presence_frames"] > 0
    report = (tmp_path / "report.html").read_text()
    assert report.count("<figure>") == 2
    assert not re.search(r"<script|<link|src=|href=|url\(|@import", report)
    assert TOKEN not in report


@pytest.fixture
def bench(hub, tmp_path):
    """`hub bench`, with a scenario file of this text."""

    def run(source, *flags):
        (scenario := tmp_path / "<b>mine.py").write_text(dedent(source))
        flags = *SMALL.split(), "--duration", "0.2", "--scenario", scenario, *flags
        return run_hub("--url", hub.url, "bench", *flags, token=TOKEN)

    return run


def test_the_example_scenario_runs_and_its_check_can_fail(bench):
    example = (ROOT / "examples/poll_scenario.py").read_text()
    assert example.partition("\n\n")[2] in (ROOT / "docs/reference/bench.md").read_text()
    done = bench(example, "--drivers", "3")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["runs"][0]["edits"] == 40
    done = bench(example.replace('"by": 1', '"by": 2'), "--mix", "vote=1")
    assert done.returncode == 1
    assert "20 votes were cast and 40 counted" in done.stderr


def test_any_command_may_be_sent_and_only_unexpected_refusals_fail(bench, tmp_path):
    source = """
        EXPECTED_REFUSALS = {"NODE_EXISTS"}
        def build(editor):
            print("not into the JSON")
            editor.send("add_node", id=(id := str(editor.random.random())), parent="n0")
            editor.send("add_edge", id=id, source=id, target="n1")
            editor.send("add_node", id=id)
            editor.send("batch", commands=[])
            if editor.random.random() < 0.5:
                editor.send("remove_node", id=id)
            editor.send("move_node", id="<i>gone", x=0, y=0)
        ACTIONS = {build: 1}
    """
    done = bench(source, "--html", tmp_path / "report.html")
    (run,) = json.loads(done.stdout)["runs"]
    assert (done.returncode, run["rejections"]) == (1, {"NODE_EXISTS": 40, "NODE_NOT_FOUND": 40})
    assert len(run["problems"]) == 2
    assert all("build was refused with NODE_NOT_FOUND" in each for each in run["problems"])
    report = (tmp_path / "report.html").read_text()
    assert "&lt;i&gt;gone" in report
    assert not re.search("<[bi]>", report)


def test_a_driver_that_falls_behind_counts_its_delay_and_says_so(bench):
    source = """
        import time
        def slow(editor):
            time.sleep(0.02)
            editor.send("move_node", id="n0", x=1, y=1)
        ACTIONS = {slow: 1}
    """
    done = bench(source)
    (run,) = json.loads(done.stdout)["runs"]
    assert (done.returncode, run["edits"]) == (0, 40)
    assert run["max_ms"] >= 40 * 20 - 200
    assert "The harness was a bottleneck" in done.stderr


@pytest.mark.parametrize(
    ("source", "flags", "message"),
    [
        ("def a(editor):\n  1 / 0\nACTIONS = {a: 1}", [], "mine.py, line 2: ZeroDivisionError"),
        ("def a(editor): ...\nACTIONS = {a: 1}", ["--mix", "b=1"], "has no action b. It has a"),
        ("def a(editor): ...\nACTIONS = {a: -1}", [], "each weight must be"),
        ("async def a(editor): ...\nACTIONS = {a: 1}", [], "a must be a plain function"),
        ("def a(", [], "SyntaxError"),
        ("", [], "must set ACTIONS"),
        ("", ["--html", "missing/report.html"], "cannot write"),
    ],
)
def test_a_mistake_is_named(bench, source, flags, message):
    done = bench(source, *flags)
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr
