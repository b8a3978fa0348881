import json
import subprocess
import sys

from tests.support.hub_process import ROOT


def test_the_neighbours_benchmark_reports_what_a_case_met():
    command = [sys.executable, "-m", "bench.neighbours", "table", "--json"]
    (result,) = json.loads(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE).stdout)
    assert result["outcomes"] == {"served": 6}
    assert min(result["neighbour_edits"], result["request_cpu_seconds"], result["peak_mb"]) > 0
    assert [each for each in result["faults"] if "waited" not in each] == []
