"""A restore keeps what was revoked or changed since the backup, or warns that it cannot."""

import shutil
from types import SimpleNamespace

import pytest

from tests.support.hub_process import HubProcess, run_hub, sign
from tests.support.tokens import make, verdicts
from tests.support.wire import join

pytestmark = pytest.mark.embedded

REVOKED = "TOKEN_REVOKED"
WARNING = "may work again"


async def test_a_restore_over_a_folder_keeps_its_revocations(start_hub, tmp_path):
    admin = await join(hub := start_hub(), "w")
    early, kept = await make(admin, "w"), await make(admin, "w")
    assert run_hub("backup", tmp_path / "hub.zip", "--data", hub.data).returncode == 0
    await join(hub, "newer")
    late, valid, link = [await make(admin, "newer", link=it) for it in (False, False, True)]
    for each in (early, late):
        await admin.call("tokens.revoke", {"token": each["token"]})
    await admin.call("tokens.revoke", {"actor": "eve"})
    hub.kill()
    for _ in range(2):  # The second finds them in the reserve, as no hub has started.
        done = run_hub("restore", tmp_path / "hub.zip", "--replace", "--data", hub.data)
        assert (done.returncode, "Warning" in done.stderr) == (0, False)
    admin = await join(hub.start(), None)
    tokens = early, late, sign("eve"), link, kept, valid
    assert await verdicts(hub, *tokens) == [REVOKED] * 4 + ["ok"] * 2
    await admin.call("tokens.revoke", {"token_id": valid["token_id"]})
    assert await admin.call("workspaces.suggest_slug", {"stem": "newer"}) == {"slug": "newer-2"}


@pytest.fixture(scope="module")
def backed_up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backed-up")
    hub = HubProcess(folder, token=None, jwt_secret=None, welcome=True).start()
    hub.stop()
    assert run_hub("backup", folder / "hub.zip", "--data", hub.data).returncode == 0
    return SimpleNamespace(data=hub.data, file=folder / "hub.zip")


@pytest.fixture
def data(backed_up, tmp_path):
    return shutil.copytree(backed_up.data, tmp_path / "a folder?")


def restore(backed_up, data):
    done = run_hub("restore", backed_up.file, "--replace", "--data", data)
    assert done.returncode == 0, done.stderr
    return done.stderr


def secrets_in(data):
    return [(data / name).read_text().strip() for name in ("admin-token", "jwt-secret")]


def test_a_restore_warns_where_revocations_cannot_be_known(backed_up, data, tmp_path):
    said = restore(backed_up, tmp_path / "empty")
    assert WARNING in said
    assert "the admin token is the backup's" in said
    (data / "side.sqlite").write_bytes(b"damage" * 1000)
    said = restore(backed_up, data)
    assert WARNING in said
    assert "side.sqlite is damaged" in said


def test_a_restore_keeps_changed_secrets_unless_the_folder_held_another_hub(backed_up, data):
    for name in ("admin-token", "jwt-secret"):
        (data / name).write_text(f"new {name}\n")
    said = restore(backed_up, data)
    assert ("Kept the folder's admin token" in said, WARNING in said) == (True, False)
    assert secrets_in(data) == ["new admin-token", "new jwt-secret"]
    shutil.rmtree(data / "workspaces")
    assert "another hub" in restore(backed_up, data)
    assert secrets_in(data) == secrets_in(backed_up.data)
