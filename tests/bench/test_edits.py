import json
import subprocess
import sys

from tests.support.hub_process import ROOT


def test_the_benchmark_of_edits_undoes_each_kind_back_to_the_start():
    command = [sys.executable, "-m", "bench.edits", "--undos", "20", "--rows", "50"]
    report = json.loads(subprocess.check_output(command, cwd=ROOT))
    assert [[*each] for each in report["undo_ms"].values()] == [["2", "20"]] * 4
    assert report["table"]["event_bytes"] < 1024
