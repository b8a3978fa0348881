"""The files that extensions add to a backup. Never edit the sample, `backup-format-3.zip`."""

import os
import zipfile
from pathlib import Path

import pytest

from hub.storage import DataFolder
from hub.storage.backup_format import FORMAT
from tests.support.hub_process import run_hub
from tests.support.packages import install
from tests.support.wire import join

SAMPLE = Path(__file__).with_name(f"backup-format-{FORMAT}.zip")
DIARY = """
from hub.api import CommaList, Extension, ExtensionSettings, HubSettings

diary = Extension("diary")

@diary.settings
class DiarySettings(ExtensionSettings):
    diary_paths: CommaList = ["diary", "not-made-yet"]

@diary.on_backup
def pages(hub: HubSettings, settings: DiarySettings):
    for path in settings.diary_paths:
        if path == "crash":
            raise RuntimeError("no ink")
        yield hub.data / path
"""
FILES = {"diary/a": b"one", "diary/a.tmp": b"two", "diary/2026/Größe 泵.txt": b"three"}


def files_in(data):
    found = (each for each in (data / "diary").rglob("*") if not each.is_dir())
    return {str(each.relative_to(data)): each.read_bytes() for each in found}


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A data folder with the files of an installed extension."""
    site = install(tmp_path / "site", "diary", DIARY, {"canvas_hub.extensions": "d = diary:diary"})
    monkeypatch.setenv("PYTHONPATH", str(site))
    (folder := DataFolder(tmp_path / "data")).claim()
    folder.release()
    for name, content in FILES.items():
        (folder.path / name).parent.mkdir(parents=True, exist_ok=True)
        (folder.path / name).write_bytes(content)
    return folder.path


def test_the_files_of_a_disabled_extension_come_back_where_it_is_not_installed(
    data, tmp_path, monkeypatch
):
    (data / "diary/a").chmod(0o755)
    (tmp_path / "private").write_text("not for the backup")
    (data / "diary/link").symlink_to(tmp_path / "private")
    os.mkfifo(data / "diary/pipe")
    file = data / "diary/hub.zip"
    done = run_hub("backup", file, data=data, disabled_extensions="diary")
    assert (done.returncode, "3 other files" in done.stdout) == (0, True), done.stderr

    monkeypatch.delenv("PYTHONPATH")
    assert run_hub("restore", file, data=tmp_path / "new").returncode == 0
    assert files_in(tmp_path / "new") == FILES
    assert [os.access(tmp_path / "new" / name, os.X_OK) for name in FILES] == [True, False, False]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("crash", "no ink"),
        ("../site", "outside the data folder"),
        ("workspaces", "hub's own files"),
    ],
)
def test_a_faulty_hook_is_reported_and_the_rest_is_backed_up(data, tmp_path, path, cause):
    done = run_hub("backup", tmp_path / "hub.zip", data=data, diary_paths=f"diary,{path}")
    assert (done.returncode, cause in done.stderr) == (1, True)
    run_hub("restore", tmp_path / "hub.zip", data=tmp_path / "new")
    assert files_in(tmp_path / "new") == FILES


async def test_the_sample_of_the_current_format_comes_back(start_hub, tmp_path):
    assert run_hub("restore", SAMPLE, data=tmp_path / "hub-0/data").returncode == 0
    hub = start_hub()
    assert (await join(hub, "plant", create=False)).snapshot["nodes"]["a"]["label"] == "Pump"
    assert files_in(hub.data) == FILES


@pytest.mark.parametrize(
    "path", ["../out", "diary/../../out", "workspaces/w/x", "Side.sqlite-wal", "hub.lock"]
)
def test_a_restore_refuses_a_file_that_is_not_an_extensions(tmp_path, path):
    (file := tmp_path / "hub.zip").write_bytes(SAMPLE.read_bytes())
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr(f"files/{path}", "x")
    done = run_hub("restore", file, data=tmp_path / "new")
    assert (done.returncode, "which no backup does" in done.stderr) == (1, True)
    assert {each.name for each in tmp_path.rglob("*")} == {"hub.zip", "new", "hub.lock"}


def test_a_restore_notices_a_missing_file(tmp_path):
    with zipfile.ZipFile(SAMPLE) as sample, zipfile.ZipFile(tmp_path / "hub.zip", "w") as archive:
        for name in set(sample.namelist()) - {"files/diary/a"}:
            archive.writestr(name, sample.read(name))
    done = run_hub("restore", tmp_path / "hub.zip", data=tmp_path / "new")
    assert (done.returncode, "only 2 of its 3" in done.stderr) == (1, True)
