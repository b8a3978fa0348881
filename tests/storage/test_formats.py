"""Every data folder that a released hub wrote must open, whole. Never edit a `format-*` folder."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from hub.storage.data_folder import FORMAT
from tests.support.hub_process import sign
from tests.support.wire import join, refusal


@pytest.mark.parametrize("with_snapshot", [True, False])
@pytest.mark.parametrize("number", range(1, FORMAT + 1))
async def test_a_folder_of_each_format_opens_with_its_state_and_its_ids(
    start_hub, tmp_path, number, with_snapshot
):
    sample = Path(__file__).parent / f"format-{number}"
    expected = json.loads((sample / "expected.json").read_text())
    ignore = None if with_snapshot else shutil.ignore_patterns("snapshot.json")
    shutil.copytree(sample / "data", tmp_path / "hub-0/data", ignore=ignore)

    hub = start_hub()
    wire = await join(hub, "plant", create=False)
    assert wire.snapshot == expected["state"]
    for each in expected["commands"]:
        await wire.send(each["frame"])
        ack = await wire.receive()
        assert (ack["version"], ack["duplicate"]) == (each["version"], True)
    assert "WARNING" not in hub.log


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
async def test_the_side_tables_of_each_format_keep_their_tokens_and_calls(
    start_hub, tmp_path, number
):
    sample = Path(__file__).parent / f"format-{number}"
    expected = json.loads((sample / "expected-side.json").read_text())
    shutil.copytree(sample / "data", tmp_path / "hub-0/data")
    with closing(sqlite3.connect(tmp_path / "hub-0/data/side.sqlite")) as database:
        database.executescript((sample / "side.sql").read_text())

    hub = start_hub(call_retention=10**9)
    wire = await join(hub, None)
    assert await wire.call("tokens.list") == expected["tokens"]
    assert await wire.call("calls.export", {"request_id": "root"}) == expected["graph"]
    revoked = sign("ada", jti=expected["tokens"]["tokens"][0]["token_id"])
    assert (await refusal(hub, None, token=revoked))["code"] == "TOKEN_REVOKED"
