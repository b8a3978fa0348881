import json
import subprocess
import sys

import pytest

from bench.chaos.audit import audit, problems_in
from bench.servers.daemon import find_program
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


def test_three_nodes_behind_nginx_come_through_each_fault(postgres, redis):
    find_program("nginx")
    flags = ["--cluster", "3", "--kills", "5", "--rate", "300", "--fault-rate", "0.001", "--json"]
    output = subprocess.check_output([sys.executable, "-m", "bench.chaos", *flags], cwd=ROOT)
    result = json.loads(output)
    assert result["problems"] == []
    assert result["acknowledged"] >= 1000
    assert len(result["strikes"]) == 5


def test_the_audit_notices_a_client_that_was_shown_another_order():
    line = json.dumps({"id": "a", "version": 1, "causation_id": None})
    assert problems_in([line], [{"a": 1}], [(1, "a")]) == []
    assert "another order" in problems_in([line], [{"a": 1}], [(1, "a"), (1, "b")])[0]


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
