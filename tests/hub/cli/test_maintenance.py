import asyncio
import json
import shutil
import stat
import zipfile

import pytest

from hub.storage import DataFolder, backup, catalog, verification
from hub.storage.snapshot_file import read_snapshot, write_snapshot
from tests.support.hub_process import HubProcess, run_hub
from tests.support.people import add, canvas
from tests.support.wire import command, join


@pytest.fixture
async def stopped(start_hub):
    hub = start_hub()
    wire = await join(hub, "w")
    await add(wire, "a", label="Pump")
    await wire.do("splice_text", {"id": "a", "text": "Oil it."})
    hub.stop()
    return hub


async def test_verify_passes_a_sound_folder(stopped):
    done = run_hub("verify", "--data", stopped.data)
    assert (done.returncode, done.stdout) == (
        0,
        "w: ok, 2 events replayed, compared with 1 of its snapshots\n",
    )
    assert "no workspace x" in run_hub("verify", "x", "--data", stopped.data).stderr


def forge_snapshot(folder):
    saved = read_snapshot(folder / "snapshot.json")
    write_snapshot(folder / "snapshot.json", saved._replace(state=saved.state._replace(nodes=())))


def change_log(folder):
    log = folder / "events.jsonl"
    log.write_bytes(log.read_bytes().replace(b"Pump", b"Lump"))


def cut_log(folder):
    log = folder / "events.jsonl"
    log.write_bytes(log.read_bytes().splitlines(keepends=True)[0])


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (forge_snapshot, "differs from the log at version 2, first in node 'a'"),
        (change_log, "line 1"),
        (cut_log, "the log has lost events"),
    ],
)
async def test_verify_finds_harm_and_changes_nothing(stopped, harm, words):
    harm(folder := stopped.folder_of("w"))
    before = {path: path.read_bytes() for path in folder.glob("*.json*")}
    done = run_hub("verify", "--data", stopped.data)
    assert (done.returncode, words in done.stdout) == (1, True), done.stdout
    assert {path: path.read_bytes() for path in folder.glob("*.json*")} == before


async def test_a_backup_of_a_busy_hub_comes_back_whole(start_hub, tmp_path):
    hub, file = start_hub(token=None, jwt_secret=None), tmp_path / "hub.zip"
    secret = (hub.data / "admin-token").read_text().strip()
    wire = await join(hub, "w", token=secret)
    token = (await wire.call("tokens.create", {"id": "ada", "scopes": ["admin"]}))["token"]
    await wire.call("canvas.set_view", {"folded": ["a"]})
    await wire.do("add_node", {"id": "a"}, id="first")

    async def write_pairs():
        for number in range(20_000):
            members = [{"name": "add_node", "payload": {"id": f"{n}{number}"}} for n in "xy"]
            await wire.do("batch", {"commands": members})

    writing = asyncio.create_task(write_pairs())
    made = await asyncio.to_thread(run_hub, "backup", file, "--data", hub.data, "--json")
    checked = await asyncio.to_thread(run_hub, "verify", "--data", hub.data)
    writing.cancel()
    version = json.loads(made.stdout)["workspaces"]["w"]
    assert (checked.returncode, version % 2, stat.S_IMODE(file.stat().st_mode)) == (0, 1, 0o600)
    then = await canvas(await join(hub, "w", token=token), version=version)

    assert run_hub("restore", file, "--data", tmp_path / "hub-1/data").returncode == 0
    other = start_hub(token=None, jwt_secret=None)
    assert await canvas(await join(other, "w", token=token)) == then
    wire = await join(other, "w", token=secret)
    assert (await wire.call("canvas.get_view"))["folded"] == ["a"]
    await wire.send(command("add_node", {"id": "a"}, id="first"))
    assert (await wire.next("ack"))["duplicate"]


async def test_nothing_is_overwritten_unasked(stopped, tmp_path):
    file, data = tmp_path / "hub.zip", ("--data", stopped.data)
    assert run_hub("backup", file, *data).stdout.startswith("Backed up 1 workspace, 2 events")
    assert "--force" in run_hub("backup", file, *data).stderr
    await add(await join(stopped.start(), "w"), "later")
    assert "is locked" in run_hub("restore", file, "--replace", *data).stderr
    stopped.stop()
    assert "--replace" in run_hub("restore", file, *data).stderr
    assert run_hub("restore", file, "--replace", *data).returncode == 0
    assert len(stopped.logged_events("w")) == 2
    (aside,) = stopped.data.glob("replaced-*/workspaces/w/events.jsonl")
    assert b"later" in aside.read_bytes()


async def test_a_bad_backup_is_refused_before_the_folder_is_touched(stopped, tmp_path):
    good = tmp_path / "good.zip"
    run_hub("backup", good, "--data", stopped.data)
    (tmp_path / "cut.zip").write_bytes(good.read_bytes()[:-30])
    with zipfile.ZipFile(shutil.copy(good, tmp_path / "stray.zip"), "a") as archive:
        archive.writestr("../stray", "x")
    with zipfile.ZipFile(tmp_path / "newer.zip", "w") as archive:
        archive.writestr("backup.json", '{"format": 99}')
    before = sorted(tmp_path.rglob("*"))
    for name, words in (("cut", "not a whole"), ("stray", "no backup does"), ("newer", "Upgrade")):
        done = run_hub("restore", tmp_path / f"{name}.zip", "--replace", "--data", stopped.data)
        assert (done.returncode, words in done.stderr) == (1, True), done.stderr
    assert sorted(tmp_path.rglob("*")) == before


def lose_first_line(folder):
    log = folder / "events.jsonl"
    log.write_bytes(log.read_bytes().splitlines(keepends=True)[1])


def spoil_side_tables(folder):
    (folder.parents[1] / "side.sqlite").write_bytes(b"noise" * 1000)


@pytest.mark.parametrize("harm", [change_log, cut_log, lose_first_line, spoil_side_tables])
async def test_what_is_damaged_is_backed_up_as_it_is_and_reported(stopped, tmp_path, harm):
    harm(stopped.folder_of("w"))
    done = run_hub("backup", tmp_path / "hub.zip", "--data", stopped.data)
    assert (done.returncode, " is damaged" in done.stderr) == (1, True)
    other = HubProcess(tmp_path / "other")
    assert run_hub("restore", tmp_path / "hub.zip", "--data", other.data).returncode == 1
    assert other.logged_events("w") == stopped.logged_events("w")


@pytest.mark.parametrize("mistake", [{"digest": None}, {"version": 2}])
def test_a_last_line_that_was_mended_wrongly_is_not_taken_for_a_torn_one(tmp_path, mistake):
    (folder := DataFolder(tmp_path)).workspaces.mkdir()
    catalog.create(workspace := folder.workspaces / "w")
    event = {"id": "a", "ts": 1, "version": 1, "workspace_id": "w", "type": "CanvasCleared"}
    event |= {"payload": {}, "causation_id": None, "actor": "ada", "digest": "d"}
    (workspace / "events.jsonl").write_text(line := json.dumps(event | mistake) + "\n")
    (problem,) = verification.verify(workspace).problems
    assert backup.back_up(folder, tmp_path / "hub.zip").damaged == {"w": problem}
    with zipfile.ZipFile(tmp_path / "hub.zip") as archive:
        assert archive.read("workspaces/w/events.jsonl").decode() == line
