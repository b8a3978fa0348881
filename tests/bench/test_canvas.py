import json
import subprocess
import sys

from tests.support.hub_process import ROOT


def test_a_remote_move_among_five_thousand_nodes_redraws_that_node_alone():
    command = [sys.executable, "-m", "bench.canvas", "--zoom", "1", "--duration", "1", "--json"]
    result = json.loads(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE).stdout)
    assert result["nodes"] == 5000
    assert result["redraws"] == {"moves": 20, "moved_node_drawn": 20, "other_nodes_drawn": 0}
    assert [(run["gesture"], run["frames_that_moved"] > 0) for run in result["runs"]] == [
        ("drag", True),
        ("pan", True),
    ]
