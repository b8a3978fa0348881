import json
import subprocess
import sys

from tests.support.hub_process import ROOT


def test_the_scale_benchmark_takes_each_of_its_measures():
    flags = ["--edits", "3", "--sessions", "120", "--nodes", "3000", "--json"]
    output = subprocess.check_output([sys.executable, "-m", "bench.scale", *flags], cwd=ROOT)
    figures = json.loads(output)
    assert figures["idle sessions"] == 120
    assert sum(name.startswith("stall while 3,000 nodes") for name in figures) == 4
    assert all(value > 0 for name, value in figures.items() if name.endswith("ms"))


def test_it_takes_them_on_a_cluster_too(postgres, redis):
    flags = ["--cluster", "--edits", "3", "--sessions", "120", "--rest", "0.1", "--json"]
    output = subprocess.check_output([sys.executable, "-m", "bench.scale", *flags], cwd=ROOT)
    figures = json.loads(output)
    assert figures["with Redis down max, ms"] > 0
    assert figures["PostgreSQL CPU for a join, µs"] > 0
