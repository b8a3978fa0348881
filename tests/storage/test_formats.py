"""Every data folder that a released hub wrote must open, whole. Never edit a `format-*` folder."""

import json
import shutil
from pathlib import Path

import pytest

from hub.storage.data_folder import FORMAT
from tests.support.wire import join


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
