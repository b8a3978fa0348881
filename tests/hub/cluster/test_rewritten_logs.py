"""A redacted and trimmed log goes through `hub backup`, `restore`, `verify` and `migrate`."""

import asyncio
import json
import shutil
import zipfile

import pytest

from hub.maintenance.database import in_database
from hub.settings import Settings
from hub.storage import verification
from hub.storage.file_rewrite import rewrite_log
from hub.storage.log_head import HEAD_BYTES, decode_head
from hub.storage.postgres import verification as cluster_verification
from hub.storage.rewriting import Redact, Rewrite
from tests.support.hub_process import ROOT, psql, run_hub
from tests.support.remains import holds, places_of
from tests.support.wire import join, refusal

SAMPLE = ROOT / "tests/hub/storage/format-4-rewritten"
LOG = "workspaces/plant/events.jsonl"
SECRET = "Oil the pump"


@pytest.fixture
def data(tmp_path):
    """The folder of the first hub that the test starts."""
    return shutil.copytree(SAMPLE / "data", tmp_path / "hub-0/data")


def succeeds(*arguments, **settings):
    done = run_hub(*arguments, **settings)
    assert done.returncode == 0, done.stdout + done.stderr


async def all_about(hub):
    wire = await join(hub, "plant", create=False)
    versions = range(7, wire.snapshot["version"] + 1)
    states = [await wire.call("canvas.get_state", {"version": each}) for each in versions]
    trimmed = await wire.failure("canvas.get_state", {"version": 6})
    for each in json.loads((SAMPLE / "expected.json").read_text())["commands"]:
        await wire.send(each["frame"])
        assert (await wire.next("ack"))["version"] == each["version"]
    return wire.snapshot, states, trimmed["details"], await wire.call("history.events")


async def test_it_is_the_same_after_a_restore_and_on_a_cluster(
    data, start_hub, start_servers, tmp_path
):
    shutil.copytree(data / "workspaces/plant", data / "workspaces/gone")
    hub, file, database = start_hub(), tmp_path / "hub.zip", start_servers.database
    await (await join(hub, "plant")).do("replace_text", {"id": "note", "text": "Done"})
    calls = await join(hub, None)
    for slug in ("plant", "gone"):
        await calls.call("history.trim", {"workspace": slug, "before": 7})
    await calls.call("history.redact", {"workspace": "plant", "node": "note"})
    await calls.call("workspaces.delete", {"workspace": "gone"})
    await (await join(hub, "plant")).do("splice_text", {"id": "note", "text": "!"})
    expected = await all_about(hub)

    succeeds("backup", file, data=data)
    succeeds("restore", file, data=(restored := tmp_path / "hub-1/data"))
    succeeds("verify", data=restored)
    succeeds("migrate", data=restored, database=database)

    with zipfile.ZipFile(file) as backup:
        assert not holds(backup.read(LOG), SECRET)
    assert psql(database, "SELECT version, start_version FROM workspaces ORDER BY slug") == [
        "14|7",
        "17|7",
    ]
    for copy in (start_hub(), *start_servers(1)):
        assert await all_about(copy) == expected
        wire = await join(copy, "plant")
        assert (await wire.do("undo"))["reversal"]["version"] == 16
        await wire.call("history.trim", {"workspace": "plant", "before": 17})
        await (await join(copy, None)).call("workspaces.erase", {"workspace": "gone"})
        assert not places_of(copy, SECRET)
        succeeds("verify", data=copy.data, database=copy.settings.get("database"))


DAMAGE = {
    "head": lambda log, _: log.replace(b'"start":5', b'"start":4'),
    "state": lambda log, _: log.replace(b"Pump", b"Bump"),
    "command": lambda log, _: log.replace(b'["c1",2', b'["c1",3'),
    "cut in the state": lambda log, _: log[: HEAD_BYTES + 9],
    "cut in the first event": lambda log, head: log[: head.events_at + 9],
}


async def test_damage_before_the_events_is_found_by_every_reader(
    data, start_hub, postgres, tmp_path
):
    whole, logs = (data / LOG).read_bytes(), {}
    for name, damage in DAMAGE.items():
        folder = data / "workspaces" / name.replace(" ", "-")
        shutil.copytree((data / LOG).parent, folder, ignore=shutil.ignore_patterns("snapshot.*"))
        logs[folder.name] = damage(whole, decode_head(whole[:HEAD_BYTES]))
        (folder / "events.jsonl").write_bytes(logs[folder.name])

    assert run_hub("backup", tmp_path / "hub.zip", data=data).returncode == 1
    with zipfile.ZipFile(tmp_path / "hub.zip") as backup:
        assert json.loads(backup.read("backup.json"))["damaged"].keys() == logs.keys()
        assert {slug: backup.read(f"workspaces/{slug}/events.jsonl") for slug in logs} == logs
    assert "is damaged" in run_hub("migrate", data=data, database=postgres.new_database()).stderr
    hub = start_hub()
    for slug in logs:
        assert verification.verify(hub.folder_of(slug)).problems, slug
        assert (await refusal(hub, slug))["code"] == "WORKSPACE_DAMAGED"


async def test_a_log_that_was_cut_before_its_rewrite_can_be_redacted_on_a_cluster(
    data, start_servers
):
    (data / LOG).write_bytes((data / LOG).read_bytes().partition(b'{"id":"c8"')[0])
    (data / LOG).with_name("snapshot.json").unlink()
    succeeds("migrate", data=data, database=start_servers.database)
    one, other = start_servers(2)
    watcher = await join(other, "plant")
    await (await join(one, None)).call("history.redact", {"workspace": "plant", "node": "note"})
    assert (await watcher.next("error", "patch")).get("code") == "STORAGE_UNAVAILABLE"


def test_a_redaction_while_a_folder_is_verified_is_not_taken_for_damage(data, monkeypatch):
    folder, read = (data / LOG).parent, verification.start_of
    rewrites = [Rewrite(Redact("node", "note"), "again", "0", "admin")]

    def redact_and_read(log):
        while rewrites:
            rewrite_log(folder, rewrites.pop())
        return read(log)

    monkeypatch.setattr(verification, "start_of", redact_and_read)
    result = verification.verify(folder)
    assert (result.version, result.problems) == (14, [])


async def test_a_trim_while_a_database_is_verified_is_not_taken_for_damage(
    data, start_servers, monkeypatch
):
    succeeds("migrate", data=data, database=start_servers.database)
    calls, loop = await join(start_servers(1)[0], None), asyncio.get_running_loop()
    reader, trims = cluster_verification.PostgresHistory, [{"workspace": "plant", "before": 9}]

    def trim_and_read(*arguments):
        while trims:
            asyncio.run_coroutine_threadsafe(calls.call("history.trim", trims.pop()), loop).result()
        return reader(*arguments)

    monkeypatch.setattr(cluster_verification, "PostgresHistory", trim_and_read)
    result = await asyncio.to_thread(
        in_database,
        Settings(database=start_servers.database),
        lambda connection: cluster_verification.verify(connection, "plant", 1),
    )
    assert (result.version, result.problems) == (14, [])
