import json
import subprocess
import sys

from tests.support.hub_process import ROOT


def test_the_benchmark_of_notebooks_times_both_ways():
    command = [sys.executable, "-m", "bench.notebooks", "--runs", "2", "--json"]
    figures = json.loads(subprocess.check_output(command, cwd=ROOT))
    assert {"the hub p50, ms", "jupyter_client p50, ms", "added, ms"} <= figures.keys()
