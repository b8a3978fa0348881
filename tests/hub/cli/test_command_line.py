import json
import signal
import subprocess
import sys

import pytest

from hub.cli.address import find_hub
from hub_protocol.errors import Unauthenticated
from tests.support.hub_process import TOKEN, environment, run_hub
from tests.support.wire import join


@pytest.fixture
def hub(lab_hub):
    return lab_hub


@pytest.fixture
def cli(hub):
    def run(*arguments, stdin=None):
        done = run_hub(*arguments, stdin=stdin, url=hub.url, token=TOKEN)
        assert (done.returncode, done.stderr) == (0, "")
        if "--json" in arguments:
            return [json.loads(line) for line in done.stdout.splitlines()]
        return done.stdout

    return run


def test_it_finds_the_local_hub_and_its_token_by_itself(start_hub):
    hub = start_hub(token=None)
    assert run_hub("workspaces", "create", "w", "--data", hub.data).stdout == "Made w.\n"
    assert (
        json.loads(run_hub("--json", "workspaces", "list", data=hub.data).stdout)[0]["slug"] == "w"
    )
    hub.stop()
    assert not (hub.data / "address").exists()


def test_the_admin_token_is_never_sent_to_another_machine_unasked(tmp_path, monkeypatch):
    monkeypatch.delenv("HUB_TOKEN", raising=False)
    (tmp_path / "admin-token").write_text("kept")
    assert find_hub("http://localhost:1", None, tmp_path).token == "kept"
    with pytest.raises(Unauthenticated, match="another machine"):
        find_hub("https://hub.example.org", None, tmp_path)


@pytest.mark.parametrize(("host", "local"), [("0.0.0.0", "127.0.0.1"), ("::", "[::1]")])
def test_a_hub_that_listens_everywhere_is_on_this_machine(tmp_path, monkeypatch, host, local):
    for name in ("HUB_TOKEN", "HUB_URL", "HUB_PORT"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HUB_HOST", host)
    (tmp_path / "admin-token").write_text("kept")
    assert find_hub(None, None, tmp_path) == (f"http://{local}:8765", "kept")


def test_a_failure_is_one_line_that_names_its_cause(hub, tmp_path):
    given = ("--url", hub.url, "--token", TOKEN)
    for arguments, cause in [
        (("workspaces", "list", "--data", tmp_path), "no admin token in"),
        (("workspaces", "list", "--url", "127.0.0.1", "--token", "t"), "URL must look like"),
        (("--token", "", "workspaces", "list"), "is empty"),
        (("workspaces", "list", "--url", "http://[", "--token", "t"), "Invalid IPv6 URL"),
        (("nodes", "list", "missing", *given), "WORKSPACE_NOT_FOUND"),
        (("call", "lab.echo", "{oops", *given), "not valid json"),
        (("call", "lab.hang", '{"tag": "cli"}', "--timeout", "0.1", *given), "TIMEOUT"),
        (("import", "w", tmp_path / "missing.canvas", *given), "No such file"),
    ]:
        done = run_hub(*arguments)
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr
        assert cause in done.stderr


def test_workspaces_nodes_and_edges(cli, slug):
    cli("workspaces", "create", slug)
    cli("workspaces", "rename", slug, "Pump room")
    assert any(
        slug in line and "Pump room" in line for line in cli("workspaces", "list").splitlines()
    )
    cli("nodes", "add", slug, "--id", "area", "--type", "area", "--x", "0", "--y", "0")
    first, repeat = (
        cli("nodes", "add", slug, "--data-json", '{"k": 1}', "--key", "once", "--json")[0]
        for _ in range(2)
    )
    assert (repeat["duplicate"], repeat["events"]) == (True, first["events"])
    id = first["events"][0]["payload"]["id"]
    assert cli("nodes", "move", slug, id, "-40", "7.5") == f"Moved node {id} at version 4.\n"
    cli("nodes", "resize", slug, id, "10", "20")
    cli("nodes", "reparent", slug, id, "area")
    cli("nodes", "update", slug, id, "--label", "Pump")
    cli("edges", "add", slug, id, "area", "--id", "e")
    cli("edges", "update", slug, "e", "--label", "feeds")
    rows = [line.split() for line in cli("nodes", "list", slug).splitlines()]
    assert rows[0] == ["ID", "TYPE", "LABEL", "X", "Y", "PARENT"]
    assert rows[2] == [id, "card", "Pump", "-40", "7.5", "area"]
    assert cli("edges", "list", slug).split()[4:] == ["e", id, "area", "feeds"]
    assert json.loads(cli("nodes", "show", slug, id))["node"]["data"] == {"k": 1}
    cli("edges", "remove", slug, "e")
    cli("nodes", "remove", slug, "area", "--recursive")
    assert cli("nodes", "list", slug, "--json") == [[]]
    cli("workspaces", "delete", slug)
    assert slug not in cli("workspaces", "list")


async def test_users_text_cannot_steer_the_terminal(hub, cli, slug):
    label = "[bold]\x1b]0;title\x07\x9b2J\n\u202e:smile:"
    await (await join(hub, slug)).do("add_node", {"id": "a", "label": label})
    table, shown = cli("nodes", "list", slug), cli("nodes", "show", slug, "a")
    assert r"[bold]\x1b]0;title\x07\x9b2J\n\u202e:smile:" in table
    assert shown.isascii()
    assert json.loads(shown)["node"]["label"] == label


def test_call_takes_its_input_in_three_ways_and_prints_a_stream(cli, tmp_path):
    (path := tmp_path / "input.json").write_text('{"value": "ü"}', "utf-16")
    assert cli("call", "lab.echo", f"@{path}", "--json") == ["ü"]
    assert cli("call", "lab.echo", "-", "--json", stdin='{"value": [1]}') == [[1]]
    assert cli("call", "lab.count", '{"to": 3}', "--json") == [0, 1, 2]
    assert "canvas.get_state" in cli("operations", "canvas", "version")
    assert json.loads(cli("operations", "lab.flip"))["input_schema"]["required"] == ["x", "y"]


async def test_tokens_are_made_listed_and_revoked(hub, cli, slug):
    token = cli("tokens", "create", slug, "--workspace", slug, "--scope", "metrics").strip()
    wire = await join(hub, slug, token=token)
    (row,) = [line for line in cli("tokens", "list").splitlines() if slug in line]
    assert f"metrics; {slug} (read, write)" in row
    cli("tokens", "revoke", row.split()[0])
    assert (await wire.farewell())["code"] == "TOKEN_REVOKED"
    assert [
        each["revoked_at"] is None
        for each in cli("tokens", "list", "--json")[0]
        if each["id"] == slug
    ] == [False]


async def test_watch_prints_each_event_once_across_a_crash(start_hub):
    hub = start_hub()
    await (await join(hub, "w")).do("add_node", {"id": "before"})
    command = [sys.executable, "-m", "hub", "watch", "w", "--json", "--url", hub.url]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(token=TOKEN), text=True, **pipes) as watcher:
        try:
            assert watcher.stderr.readline() == "Watching w from version 1.\n"
            await (await join(hub, "w")).do("add_node", {"id": "a"})
            hub.kill()
            await (await join(hub.start(), "w")).do("add_node", {"id": "b"})
            assert [json.loads(watcher.stdout.readline())["payload"]["id"] for _ in "ab"] == [
                "a",
                "b",
            ]
        finally:
            watcher.send_signal(signal.SIGINT)
        assert "Traceback" not in watcher.stderr.read()
