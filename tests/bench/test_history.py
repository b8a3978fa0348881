import json
import subprocess
import sys

from tests.support.hub_process import ROOT


def test_the_history_benchmark_grows_a_log_and_finds_its_past_as_it_was():
    flags = ["--events", "100", "--events", "300", "--nodes", "10", "--jumps", "3", "--json"]
    output = subprocess.check_output([sys.executable, "-m", "bench.history", *flags], cwd=ROOT)
    runs = json.loads(output)["runs"]
    assert [(run["events"], run["jumps"]) for run in runs] == [(100, 24), (300, 45)]
