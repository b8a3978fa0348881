"""Each built-in extension can be deleted or disabled, and finds its data whole when it returns."""

import json
import subprocess
import sys

import pytest

from hub_client import connect_calls, errors
from hub_protocol import Access, Namespace
from tests.support.edits import op
from tests.support.hub_process import ROOT, TOKEN, HubProcess, environment, run_hub
from tests.support.people import add, canvas
from tests.support.wire import join

FEATURES = ["agents", "documents", "notebooks", "simulation", "tables", "workflows"]
SAMPLE = ROOT / "tests/hub/storage/format-3"
KEEP = {"run_retention": 10**9, "activity_retention": 10**9}


def without(name, folder):
    """A copy of the package, as links, that lacks one extension's folder."""
    (folder / "hub/extensions").mkdir(parents=True)
    for part in ("hub", "hub/extensions"):
        for path in (ROOT / part).iterdir():
            if path.name not in ("extensions", "__pycache__", name):
                (folder / part / path.name).symlink_to(path)
    return {"PYTHONPATH": str(folder)}


async def answers_of(wire):
    calls = json.loads((SAMPLE / "expected-computing.json").read_text())["calls"]
    more = ("agents.activity", "documents.list", "blobs.list", "simulation.list", "notebooks.list")
    asked = [(operation, input) for operation, input, _ in calls] + [(it, {}) for it in more]
    answers = [await wire.call(*each) for each in asked]
    # The workspace's version goes on with the test's own edits.
    return json.loads(json.dumps(answers), object_hook=lambda it: it | {"version": None})


@pytest.fixture
async def stored(tmp_path):
    """A stopped hub whose workspace has something of each extension, and what they said of it."""
    assert run_hub("restore", SAMPLE / "computing.zip", "--data", tmp_path / "data").returncode == 0
    hub = HubProcess(tmp_path, **KEEP).start()
    try:
        wire = await join(hub, "lab", create=False)
        await wire.call("agents.provision", {"id": "bot", "timeout": 10**6})
        await wire.call("agents.log_activity", {"id": "bot", "summary": "Started"})
        await wire.call("blobs.collect", {"older_than": 0})
        answers = await answers_of(wire)
        assert all(any(it.values()) for it in answers)
        assert hub.stop() == 0
        yield hub, answers
    finally:
        hub.kill()


async def namespaces_of(wire):
    return {it["name"].split(".")[0] for it in (await wire.call("operations.list"))["operations"]}


async def test_the_hub_works_without_each_folder_in_turn(stored, tmp_path):
    whole, answers = stored
    folders = sorted(it.parent.name for it in ROOT.glob("hub/extensions/*/__init__.py"))
    assert set(FEATURES) <= set(folders)
    for name in folders:
        variables = without(name, tmp_path / name)
        hub = HubProcess(
            tmp_path, program=("-P", "-m", "hub", "serve"), variables=variables, **KEEP
        )
        try:
            wire = await join(hub.start(), "lab", create=False)
            assert set(FEATURES) - await namespaces_of(wire) == {name} & set(FEATURES)
            await add(wire, f"without {name}")
            command = [
                sys.executable,
                "-P",
                "-m",
                "hub",
                "call",
                "blobs.collect",
                '{"older_than":0}',
            ]
            given = environment(url=hub.url, token=TOKEN) | variables
            subprocess.run(command, env=given, check=True, capture_output=True)
            assert hub.stop() == 0
        finally:
            hub.kill()
    wire = await join(whole.start(), "lab", create=False)
    assert await answers_of(wire) == answers
    assert {f"without {name}" for name in folders} <= (await canvas(wire))["nodes"].keys()
    assert "Traceback" not in whole.log


async def test_disabled_extensions_are_left_out_and_their_nodes_stay_protected(stored):
    hub, answers = stored
    hub.settings["disabled_extensions"] = ",".join(FEATURES)
    wire = await join(hub.start(), "lab", create=False)
    assert not set(FEATURES) & await namespaces_of(wire)
    nodes = (await canvas(wire))["nodes"].values()
    (notebook,) = (it["id"] for it in nodes if it["node_type"].endswith("notebook"))
    for id, field, code in (
        (notebook, "queue", "VALIDATION_ERROR"),
        ("bot", "status", "ILLEGAL_TRANSITION"),
    ):
        edits = [op("set", field, value={"x": 1})]
        assert (await wire.do("edit_data", {"id": id, "edits": edits}))["code"] == code
    await wire.call("blobs.collect", {"older_than": 0})
    impostor = Namespace("notebooks")
    impostor.query(name="list", access=Access())(lambda: "mine")
    with pytest.raises(errors.AccessDenied):
        async with connect_calls(hub.url, token=TOKEN) as spoke:
            await spoke.serve(impostor)
    assert hub.stop() == 0

    hub.settings["disabled_extensions"] = None
    assert await answers_of(await join(hub.start(), "lab", create=False)) == answers
    assert "Traceback" not in hub.log


def test_a_misspelt_name_stops_the_start(tmp_path):
    done = run_hub("serve", data=tmp_path, port=0, disabled_extensions="notebook")
    assert (done.returncode, "there is no extension notebook." in done.stderr) == (1, True)
