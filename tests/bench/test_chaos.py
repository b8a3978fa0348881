import json
import subprocess
import sys

import pytest

from bench.chaos.audit import audit
from hub.storage import catalog
from hub.storage.log_lines import Commit, encode_commits
from hub_protocol import Event
from tests.support.hub_process import ROOT


def test_kills_under_load_behind_a_faulty_proxy_lose_and_double_nothing():
    flags = ["--kills", "3", "--rate", "400", "--fault-rate", "0.005", "--json"]
    output = subprocess.check_output([sys.executable, "-m", "bench.chaos", *flags], cwd=ROOT)
    result = json.loads(output)
    assert result["problems"] == []
    assert result["acknowledged"] >= 600
    assert result["faults"]


@pytest.mark.parametrize(
    ("logged", "told", "finding"),
    [
        ("ab", {"a": 1, "b": 2}, None),
        ("a", {"a": 1, "b": 2}, "1 acknowledged commands lost"),
        ("aba", {"b": 2, "a": 3}, "1 commands doubled"),
        ("ab", {"a": 1, "b": 3}, "1 commands not at their acknowledged version"),
        ("ab", {"a": 1}, "1 commands that nobody was told of"),
        ("ab", {"b": 2, "a": 1}, "1 clients with commands out of order"),
    ],
)
def test_the_audit_names_what_is_wrong_with_a_log(tmp_path, logged, told, finding):
    catalog.create(folder := tmp_path / "w")
    commits = [
        Commit([Event(id, 0, version, "w", "CanvasCleared", {}, None, "bot")], "00")
        for version, id in enumerate(logged, 1)
    ]
    (folder / catalog.LOG).write_bytes(encode_commits(commits, 0)[0])
    assert audit(folder, [told]) == ([f"w: {finding}"] if finding else [])
