"""Revoking while the side tables cannot be written."""

import errno
import os
import resource
import shutil
from pathlib import Path

import pytest

from hub.storage.revocation_reserve import SIZE, RevocationReserve
from hub.storage.token_rows import RevocationBatch
from tests.support.hub_process import run_hub, sign
from tests.support.tokens import make, verdicts
from tests.support.waiting import until
from tests.support.wire import join

pytestmark = pytest.mark.embedded

REVOKED = "TOKEN_REVOKED"
SAMPLE = Path(__file__).parents[1] / "storage/format-4/revocations.reserve"


def limit_files(hub, size):
    resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


async def test_revocations_on_a_full_disk_outlive_a_crash_and_are_in_a_backup(start_hub, tmp_path):
    admin = await join(hub := start_hub(log_level="error"), None)
    await join(hub, "w")
    made, kept, link = [await make(admin, "w", link=it) for it in (False, False, True)]
    tokens = [made, sign("bob", "read"), sign("eve", "read"), link, kept]
    socket = await join(hub, "w", token=made["token"])
    limit_files(hub, 4096)
    assert (await admin.failure("tokens.create", {"id": "a"}))["code"] == "STORAGE_UNAVAILABLE"
    for input in ({"token_id": made["token_id"]}, {"token": tokens[1]}, {"actor": "eve"}):
        await admin.call("tokens.revoke", input)
    assert (await socket.farewell())["code"] == REVOKED
    await admin.call("workspaces.delete", {"workspace": "w"})
    listed = (await admin.call("tokens.list"))["tokens"]
    assert [each["revoked_at"] is not None for each in listed] == [True, False, True, True]
    assert await verdicts(hub, *tokens) == (expected := [REVOKED] * 4 + ["ok"])
    hub.kill()
    assert run_hub("backup", tmp_path / "hub.zip", "--data", hub.data).returncode == 0
    assert await verdicts(hub.start(), *tokens) == expected
    assert (hub.data / "revocations.reserve").read_bytes() == bytes(SIZE)
    hub.kill()
    shutil.rmtree(hub.data)
    assert run_hub("restore", tmp_path / "hub.zip", "--data", hub.data).returncode == 0
    assert await verdicts(hub.start(), *tokens) == expected


async def test_a_revocation_that_cannot_be_stored_at_all_says_so_and_is_stored_later(start_hub):
    admin = await join(hub := start_hub(), None)
    limit_files(hub, 0)
    failure = await admin.failure("tokens.revoke", {"token": (token := sign("eve"))})
    assert "in force, but a restart would undo it" in failure["message"]
    assert await verdicts(hub, token) == [REVOKED]
    limit_files(hub, resource.RLIM_INFINITY)
    token_id = (await admin.call("tokens.list"))["tokens"][0]["token_id"].encode()
    await until(lambda: token_id in (hub.data / "side.sqlite-wal").read_bytes())
    await admin.call("tokens.list")  # It waits for that transaction to end.
    hub.kill()
    assert await verdicts(hub.start(), token) == [REVOKED]


def test_the_reserve_skips_a_torn_line_and_gives_up_space_where_writing_needs_some(
    tmp_path, monkeypatch
):
    path, reserve = tmp_path / SAMPLE.name, RevocationReserve(tmp_path)
    path.write_bytes((SAMPLE.read_bytes() + b'\n{"actors":{"torn').ljust(SIZE, b"\0"))

    def copy_on_write(descriptor):
        if os.fstat(descriptor).st_size == SIZE:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("hub.storage.durable.sync", copy_on_write)
    reserve.append(RevocationBatch(actors={"mal": 2.0}))
    batch = reserve.read()
    assert batch.actors == {"eve": 1798761600.5, "mal": 2.0}
    assert (batch.tokens["t1"].is_orphaned, len(batch.slugs)) == (True, 1)
