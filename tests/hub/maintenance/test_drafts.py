"""What a killed backup or restore leaves behind."""

import os
import subprocess
import sys
import time
import zipfile
from contextlib import ExitStack, suppress
from tempfile import TemporaryFile

import pytest

from hub.storage import DataFolder
from tests.support.forking import Forked
from tests.support.hub_process import environment, run_hub
from tests.support.waiting import until


def drafts_in(*folders):
    return [each.name for folder in folders for each in folder.glob(".*")]


@pytest.fixture
def data(tmp_path):
    (folder := DataFolder(tmp_path / "hub-0/data")).claim()
    folder.release()
    return folder.path


@pytest.fixture
def backups(tmp_path):
    (folder := tmp_path / "backups").mkdir()
    return folder


@pytest.fixture
async def held_backup(data, backups):
    """With its draft half written, it waits for the end of a named pipe, which `go_on` gives."""
    os.mkfifo(pipe := data / "jwt-secret")
    with TemporaryFile() as nothing, ExitStack() as writing:
        files = dict.fromkeys(("stdin", "stdout", "stderr"), nothing)
        process = Forked(["backup", "held.zip"], env=environment(data=data), cwd=backups, **files)

        def is_read():
            with suppress(OSError):
                return writing.callback(os.close, os.open(pipe, os.O_WRONLY | os.O_NONBLOCK))

        try:
            await until(is_read)
            pipe.unlink()
            process.go_on = writing.close
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("next_one", ["start", "backup elsewhere", "backup of another hub"])
def test_a_killed_backups_draft_is_removed(
    held_backup, data, backups, tmp_path, start_hub, next_one
):
    held_backup.kill()
    held_backup.wait(60)
    assert drafts_in(backups)
    if next_one == "start":
        start_hub()
    elif next_one == "backup elsewhere":
        assert run_hub("backup", tmp_path / "next.zip", data=data).returncode == 0
    else:
        (other := DataFolder(tmp_path / "other")).claim()
        other.release()
        assert run_hub("backup", backups / "next.zip", data=(data := other.path)).returncode == 0
    assert drafts_in(backups, data) == []


def test_a_running_backups_draft_is_left_alone_however_old(held_backup, data, backups, start_hub):
    for each in backups.rglob("*"):
        os.utime(each, (1e9, 1e9))
    start_hub()
    assert run_hub("backup", backups / "next.zip", data=data).returncode == 0
    held_backup.go_on()
    assert held_backup.wait(60) == 0
    with zipfile.ZipFile(backups / "held.zip") as archive:
        assert archive.testzip() is None
    assert drafts_in(backups, data) == []


async def test_a_restores_draft_is_removed_once_it_is_killed(data, backups, start_hub):
    file = backups / "hub.zip"
    assert run_hub("backup", file, data=data).returncode == 0
    holding = (
        "import sys, time, hub.storage.restore as r; r._check_blobs = lambda *_: time.sleep(600); "
        "import hub.__main__"
    )
    command = [sys.executable, "-c", holding, "restore", file, "--replace"]
    with subprocess.Popen(command, env=environment(data=data)) as restore:
        try:
            await until(lambda: [*data.glob(".restoring-*/**/format.json")])
            assert run_hub("backup", backups / "next.zip", data=data).returncode == 0
            assert run_hub("serve", data=data, port=0).returncode == 1
            assert [*data.glob(".restoring-*/**/format.json")]
        finally:
            restore.kill()
    assert run_hub("backup", backups / "last.zip", data=data).returncode == 0
    assert drafts_in(data) == []
    (data / ".restoring-older/workspaces").mkdir(parents=True)
    start_hub()
    assert drafts_in(data) == []


def test_an_older_releases_draft_goes_after_a_day_and_nothing_else_ever(data, backups):
    ages = {".hub-backup-killed": 25, ".hub-backup-running": 1, "mine": 25}
    for name, hours in ages.items():
        (backups / name).mkdir()
        (backups / name / "backup.zip").touch()
        os.utime(backups / name / "backup.zip", (time.time() - hours * 3600,) * 2)
        os.utime(backups / name, (1e9, 1e9))
    (backups / ".hub-backup-link").symlink_to(backups / "mine")
    (data / ".hub-backup-damaged.path").write_text(str(backups / "mine"))
    assert run_hub("backup", backups / "next.zip", data=data).returncode == 0
    assert sorted(drafts_in(backups, data)) == [".hub-backup-link", ".hub-backup-running"]
    assert (backups / "mine/backup.zip").exists()
