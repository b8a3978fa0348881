import json
import subprocess
import sys

from tests.support.hub_process import ROOT


def test_the_benchmark_of_workflows_counts_every_step():
    flags = ["--items", "5", "--steps", "4", "--repeats", "1", "--json"]
    output = subprocess.check_output([sys.executable, "-m", "bench.workflows", *flags], cwd=ROOT)
    assert [each["steps"] for each in json.loads(output).values()] == [6, 6, 12]
