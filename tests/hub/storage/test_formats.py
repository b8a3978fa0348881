"""Every data folder that a released hub wrote must open, whole. Never edit a `format-*` folder."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from hub.storage import log_head
from hub.storage.data_folder import FORMAT
from hub_client import connect
from hub_protocol.tables import Table
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.notebooks import as_file, cell, notebook, sources_of, status_of
from tests.support.tokens import verdicts
from tests.support.waiting import until
from tests.support.wire import join, refusal
from tests.support.yjs import Typist


def test_the_current_format_has_a_sample():
    assert (Path(__file__).parent / f"format-{FORMAT}").is_dir()
    logs = Path(__file__).parent.glob("format-*/data/workspaces/*/events.jsonl")
    assert any(each.read_bytes().startswith(b'{"head":%d,' % log_head.FORMAT) for each in logs)


@pytest.mark.parametrize("with_snapshot", [True, False])
@pytest.mark.parametrize("number", [1, 2, 4, "4-rewritten"])
async def test_a_folder_of_each_format_opens_with_its_state_and_its_ids(
    start_hub, tmp_path, number, with_snapshot
):
    sample = Path(__file__).parent / f"format-{number}"
    expected = json.loads((sample / "expected.json").read_text())
    ignore = None if with_snapshot else shutil.ignore_patterns("snapshot.json")
    shutil.copytree(sample / "data", tmp_path / "hub-0/data", ignore=ignore)

    hub = start_hub()
    wire = await join(hub, "plant", create=False)
    last = hub.logged_events("plant")[-1]
    assert wire.snapshot == expected["state"] | {"event_ts": last["ts"]}
    for each in expected["commands"]:
        await wire.send(each["frame"])
        ack = await wire.receive()
        assert (ack["version"], ack["duplicate"]) == (each["version"], True)
    for operation, input, answer in expected.get("calls", ()):
        assert await wire.call(operation, input) == answer
    assert "WARNING" not in hub.log


@pytest.mark.parametrize("number", [1, 2])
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


async def test_stored_links_revoked_actors_and_used_slugs_keep_their_meaning(start_hub, tmp_path):
    sample = Path(__file__).parent / "format-4"
    shutil.copytree(sample / "data", tmp_path / "hub-0/data")
    with closing(sqlite3.connect(tmp_path / "hub-0/data/side.sqlite")) as database:
        database.executescript((sample / "revocations.sql").read_text())
    wire = await join(hub := start_hub(), None)
    listed = (await wire.call("tokens.list"))["tokens"]
    tokens = [sign(it["id"], jti=it["token_id"], iat=it["created_at"]) for it in listed]
    assert await verdicts(hub, *tokens) == ["TOKEN_REVOKED"] * 2 + ["ok"] * 2
    assert (await refusal(hub, "gone", token=tokens[0]))["code"] == "WORKSPACE_NOT_FOUND"
    for each in listed:
        await wire.call("tokens.revoke", {"token_id": each["token_id"]})
    assert await wire.call("workspaces.suggest_slug", {"stem": "gone"}) == {"slug": "gone-2"}


async def test_what_format_1_logged_can_be_looked_back_on_and_undone(start_hub, tmp_path):
    shutil.copytree(Path(__file__).parent / "format-1/data", tmp_path / "hub-0/data")
    hub = start_hub()
    wire = await join(hub, "plant", create=False)
    undone = (await wire.do("undo"))["reversal"]["version"]
    then = await wire.call("canvas.get_state", {"version": undone})
    assert (await wire.state())["nodes"] == then["nodes"]
    assert run_hub("verify", "--data", hub.data).returncode == 0


async def test_the_edits_of_format_4_are_undone_on_their_own_stack(start_hub, tmp_path):
    shutil.copytree(Path(__file__).parent / "format-4/data", tmp_path / "hub-0/data")
    wire = await join(start_hub(), "plant", create=False)
    for _ in range(4):
        await wire.do("undo", stack="tab")
    state = await wire.state()
    table = Table(state["nodes"]["t"]["data"])
    assert table.grid() == [["Flow", "1", "2"], ["Head", "1", "2"]]
    edge = state["edges"]["e"]
    assert (edge["source_handle"], edge["data"]) == ("row:1", {"n": 1})


async def test_a_backup_of_format_1_comes_back_with_texts_undo_and_agents(start_hub, tmp_path):
    sample = Path(__file__).parent / "format-2"
    expected = json.loads((sample / "expected-more.json").read_text())
    restored = run_hub("restore", sample / "backup.zip", "--data", tmp_path / "hub-0/data")
    assert restored.returncode == 0
    wire = await join(start_hub(activity_retention=10**9), "plant", create=False)
    for operation, answer in expected.items():
        assert await wire.call(operation) == answer
    assert (await wire.do("redo"))["payload"]["id"] == "later"
    typist = Typist((await wire.call("canvas.open_text", {"id": "n"}))["update"])
    await wire.do("edit_text", typist.type(0, "More. "))
    assert (await wire.state())["nodes"]["n"]["data"]["text"] == "More. Oil the 🐟 pump daily."


def as_released(now, then):
    """Without the fields that were added since. A message may be worded anew."""
    if isinstance(then, dict) and isinstance(now, dict):
        kept = {name: as_released(now[name], then[name]) for name in then}
        return kept | ({"message": then["message"]} if "verified" in then else {})
    if isinstance(then, list) and isinstance(now, list):
        return [as_released(*pair) for pair in zip(now, then, strict=True)]
    return now


async def test_a_backup_of_format_2_comes_back_with_blobs_and_documents(start_hub, tmp_path):
    sample, data = Path(__file__).parent / "format-3", tmp_path / "hub-0/data"
    assert run_hub("restore", sample / "backup.zip", "--data", data).returncode == 0
    hub = start_hub()
    wire = await join(hub, "papers", create=False)
    for operation, input, answer in json.loads((sample / "expected.json").read_text()):
        assert as_released(await wire.call(operation, input), answer) == answer
    assert await wire.call("documents.render", {"slug": "report", "page": 2})

    assert "3 blobs" in run_hub("backup", tmp_path / "new.zip", "--data", data).stdout
    assert run_hub("restore", tmp_path / "new.zip", "--data", tmp_path / "new").returncode == 0
    for path in data.glob("blobs/??/*"):
        assert (tmp_path / "new" / path.relative_to(data)).read_bytes() == path.read_bytes()


async def test_a_paused_run_a_notebook_and_a_result_go_on_from_a_backup(start_hub, tmp_path):
    sample, data = Path(__file__).parent / "format-3", tmp_path / "hub-0/data"
    assert run_hub("restore", sample / "computing.zip", "--data", data).returncode == 0
    wire = await join(start_hub(run_retention=10**9), "lab", create=False)
    expected = json.loads((sample / "expected-computing.json").read_text())
    for operation, input, answer in expected["calls"]:
        reply = await wire.call(operation, input)
        assert as_released(reply, answer) == answer
    answered = await wire.call("workflows.run_and_wait", expected["paused"] | {"inputs": {"n": 3}})
    assert answered["messages"] == ["[2, 3] make 5 for Ada"]
    await wire.call("documents.update_row", {"node": expected["table"], "row": 0, "value": "2 bar"})
    (result,) = (await wire.call("simulation.list"))["models"][0]["results"]
    assert result["changed"] == ["rated_pressure"]


async def test_a_revision_and_a_sweep_go_on_from_a_backup(start_hub, tmp_path):
    """The revision changes the row that feeds the sweep, and the mass was kept at its old value."""
    sample, data = Path(__file__).parent / "format-4", tmp_path / "hub-0/data"
    assert run_hub("restore", sample / "revision-and-sweep.zip", "--data", data).returncode == 0
    expected = json.loads((sample / "expected-revision-and-sweep.json").read_text())
    async with connect(start_hub().url, "lab", token=TOKEN) as canvas:
        assert {id: canvas.nodes[id].data for id in expected["nodes"]} == expected["nodes"]
        for operation, input, answer in expected["calls"]:
            assert as_released(await canvas.call(operation, input), answer) == answer

        def is_stale():
            return canvas.nodes[expected["sweep"]].data["stale"]

        changes = (await canvas.call("documents.changes", {"slug": "b"}))["changes"]
        assert is_stale()
        await canvas.documents.dismiss_changes("b", [it["id"] for it in changes if not it["kept"]])
        assert not is_stale()


async def test_stored_work_knows_its_tokens_and_a_notebook_file_its_redaction(start_hub, tmp_path):
    """The hub was killed once it had revoked eve, before it ended her cell and her ingest."""
    with zipfile.ZipFile(Path(__file__).parent / "format-4/extensions.zip") as sample:
        sample.extractall(data := tmp_path / "hub-0/data")
    hub = start_hub(activity_retention=10**9)
    async with connect(hub.url, "lab", token=TOKEN) as canvas:
        (entry,) = (await canvas.call("agents.activity", {"id": "scout"}))["activity"]
        assert (entry["actor"], entry["summary"]) == ("ada", "Found the curve")
        assert [hit["text"] for hit in await canvas.documents.search("pump")] == ["Oil the pump"]
        await until(lambda: canvas.nodes["doc:queued"].data["status"] == "aborted")
        assert "revoked" in (await canvas.documents.get("queued"))["problem"]

        (book,) = (id for id, it in canvas.nodes.items() if it.node_type == "jupyter:notebook")
        await until(lambda: len(canvas.nodes[book].data["queue"]) == 1)
        assert [each["by"] for each in canvas.nodes[book].data["queue"].values()] == ["ada"]
        await canvas.call("tokens.revoke", {"actor": "ada"})
        await until(lambda: status_of(canvas, book) == "stopped")

        stale = notebook(cell("2", "first"), cell("redacted", "second"))
        (data / "notebooks/lab/a.ipynb").write_bytes(as_file(stale))
        await canvas.notebooks.save(book, format=False)
        assert await sources_of(canvas, book) == ["2"]
