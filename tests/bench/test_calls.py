import json
import subprocess
import sys

from tests.support.hub_process import ROOT


def test_the_call_benchmark_measures_both_paths_and_finds_every_call_recorded():
    command = [sys.executable, "-m", "bench.calls", "--rate", "100", "--duration", "0.3", "--json"]
    runs = json.loads(subprocess.check_output([*command, "--no-pin"], cwd=ROOT))["runs"]
    assert [(run["path"], run["offered"]) for run in runs] == [
        (path, rate) for path in ("local", "spoke") for rate in (100, None)
    ]
    assert [run["calls"] for run in runs[::2]] == [30, 30]
    for run in runs:
        assert run["recorded"] == run["calls"] > 0
        assert 0 < run["p50_ms"] <= run["p99_ms"] <= run["max_ms"]
