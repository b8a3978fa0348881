import json
import os
import subprocess
import sys

import pytest

from tests.support.hub_process import ROOT

FAULTS = {
    *("dropped patch", "repeated patch", "repeated command", "stalled reader", "disconnect"),
    *("failed append", "short append", "torn append", "failed fsync", "failed truncation"),
    *("crash", "power cut with unsynced bytes", "restore", "acknowledged as a duplicate"),
    *("redact", "trim", "crash in a redaction or a trim"),
}


def simulate(*flags, **variables):
    """In a process of its own, as it replaces the clock."""
    command = [sys.executable, "-m", "tests.fault_simulation", *map(str, flags)]
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True
    )


def test_nothing_is_lost_or_doubled_through_every_kind_of_fault():
    done = simulate("--count", 100)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["tally"].keys() >= FAULTS


def test_a_seed_runs_the_same_way_each_time():
    one, other = (simulate("--count", 5, PYTHONHASHSEED=each).stdout for each in "12")
    assert json.loads(one) == json.loads(other)


@pytest.mark.parametrize(
    ("safeguard", "finding"),
    [
        ("fsync", "lost after a client was told"),
        ("fsync-of-rewrite", "Error(code='WORKSPACE_DAMAGED'"),
        ("deduplication", "doubled"),
    ],
    ids=["fsync", "fsync-of-rewrite", "deduplication"],
)
def test_it_fails_and_names_its_seed_without(safeguard, finding):
    done = simulate("--count", 20, "--without", safeguard)
    assert done.returncode == 1
    assert f"AssertionError: {finding}" in done.stderr
    assert "scripts/simulate --seed " in done.stderr
