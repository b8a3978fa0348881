import asyncio
import io
import json
import re
import signal
import sqlite3
from contextlib import closing

import psutil
import pytest
from PIL import Image

from hub_client import connect, connect_calls
from hub_protocol import errors
from tests.support.agents import agent, use
from tests.support.documents import ended, first_table, hash_of, ingest, stages, upload
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.pdfs import report, scan, with_text
from tests.support.waiting import until
from tests.support.wire import command, join, request

STAGES = ["DocBronzed", "DocSilvered", "DocPolished", "DocGolded"]


def workers_of(hub):
    return [each for each in psutil.Process(hub.process.pid).children() if is_alive(each)]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.rules("D1")
async def test_a_pdf_becomes_a_node_pages_markdown_and_regions(hub, web, slug):
    wire, content = await join(hub, slug), report(mark=slug)
    document = await ingest(hub, wire, content, "C:\\Papers\\Über Pumps (v2).PDF", x=10, y=20)
    assert (document["slug"], document["page_count"]) == ("uber-pumps-v2", 2)
    assert (document["status"], document["tables"], document["warning"]) == ("ready", 1, None)
    assert await stages(wire) == STAGES
    node = (await wire.state())["nodes"][document["node"]]
    assert (node["node_type"], node["x"], node["y"]) == ("pdf:document", 10, 20)
    facts = {"slug": "uber-pumps-v2", "page_count": 2, "blob": hash_of(content)}
    assert node["data"] == facts | {"status": "ready"}

    at = {"slug": document["slug"]}
    page = await wire.call("documents.page", at | {"page": 1})
    assert [word["text"] for word in page["lines"][0]["words"]] == ["Pump", "report"]
    markdown = (await wire.call("documents.markdown", at))["text"]
    assert markdown.startswith("# Pump report\n")
    assert (await web.get(f"/blob/{document['markdown']}")).text == markdown
    regions = (await wire.call("documents.regions", at))["regions"]
    assert [each["kind"] for each in regions[:3]] == ["heading", "paragraph", "table"]
    assert page["regions"] == [each for each in regions if each["page"] == 1]
    paged, cursor = [], {}
    while cursor is not None:
        part = await wire.call("documents.regions", at | cursor | {"max_bytes": 1000})
        paged, cursor = paged + part["regions"], part["next"] and {"cursor": part["next"]}
    assert paged == regions

    picture = await web.get(f"/api/workspaces/{slug}/documents/uber-pumps-v2/pages/2.png?scale=0.5")
    assert Image.open(io.BytesIO(picture.content)).width == pytest.approx(page["width"] / 2, abs=1)
    for input in (at | {"page": 3}, {"slug": "none\0", "page": 1}):
        for operation in ("documents.page", "documents.regions", "documents.render"):
            assert (await wire.failure(operation, input))["code"] == "DOCUMENT_NOT_FOUND"

    await wire.do("undo")
    assert (await wire.state())["nodes"] == {}
    await wire.send(
        command(
            "add_node",
            {"id": "late", "node_type": "pdf:document", "data": facts | {"status": "ingesting"}},
        )
    )
    await wire.answers(1)
    assert (await wire.next("patch"))["events"][0]["payload"]["data"]["status"] == "ready"


async def test_names_that_clash_get_slugs_of_their_own_and_a_repeat_changes_nothing(hub, slug):
    wire, contents = await join(hub, slug), [with_text("one"), with_text("two"), with_text("3")]
    names = "a.pdf", "A.pdf", "決算書.pdf"
    blobs = [await upload(hub, slug, each) for each in contents]
    calls = [
        (await join(hub, slug)).call("documents.ingest", {"blob": blob, "name": name})
        for blob, name in [*zip(blobs, names, strict=True)] * 2
    ]
    slugs = [each["slug"] for each in await asyncio.gather(*calls)]
    assert slugs[:3] == slugs[3:]
    assert (len({*slugs}), "a" in slugs, slugs[2]) == (3, True, f"document-{blobs[2][:8]}")
    before = await wire.state()
    assert (await ingest(hub, wire, contents[0], "renamed.pdf"))["slug"] == slugs[0]
    assert await wire.state() == before
    assert sorted(await stages(wire)) == sorted(STAGES * 3)
    await wire.do("clear_canvas")
    assert (await wire.call("documents.list"))["documents"] == []
    assert (await ingest(hub, wire, contents[0]))["node"] == f"doc:{slugs[0]}"


async def test_a_bad_file_is_named_for_what_it_is_and_leaves_no_node(hub, slug):
    wire, whole = await join(hub, slug), report()
    cases = {b"": "empty", b"<html>hello</html>": "not_pdf", whole[: len(whole) // 2]: "truncated"}
    for content, cause in cases.items():
        blob = await upload(hub, slug, content, "application/pdf")
        refused = await wire.failure("documents.ingest", {"blob": blob, "name": "x.pdf"})
        assert (refused["code"], refused["details"]["cause"]) == ("INVALID_FILE", cause)
    assert (await wire.state())["meta"]["version"] == 0


async def test_an_ingest_that_found_nothing_says_so(hub, slug):
    document = await ingest(hub, wire := await join(hub, slug), with_text())
    assert (document["status"], document["pages_without_text"]) == ("ready", [1])
    assert "No text was found" in document["warning"]
    assert (await wire.state())["nodes"]["doc:report"]["data"]["warning"] == document["warning"]


async def test_a_scan_is_reported_without_the_extra_and_read_once_it_is_there(start_hub, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['rapidocr'] = None")
    hub, content = start_hub(variables={"PYTHONPATH": str(tmp_path)}), scan("Pump pressure")
    assert '".[ocr]"' in (await ingest(hub, await join(hub, "w"), content))["warning"]
    hub.stop()
    (tmp_path / "sitecustomize.py").unlink()
    wire = await join(hub.start(), "w")
    assert (await ingest(hub, wire, content))["warning"] is None
    assert (await wire.call("documents.search", {"query": "pressure"}))["hits"]
    assert "pressure" in (await wire.call("documents.markdown", {"slug": "report"}))["text"]


@pytest.mark.rules("D2")
async def test_a_password_is_asked_of_each_workspace_and_kept_nowhere(start_hub):
    hub, content = start_hub(), report(password="sesame-1234")
    for slug in ("first", "second"):
        wire = await join(hub, slug)
        asked = {"blob": await upload(hub, slug, content), "name": "report"}
        assert (await wire.failure("documents.ingest", asked))["code"] == "PASSWORD_REQUIRED"
        wrong = asked | {"password": "sesame-9999"}
        assert (await wire.failure("documents.ingest", wrong))["code"] == "WRONG_PASSWORD"
        data = {"slug": "report", "blob": asked["blob"], "status": "ready"}
        await wire.do("add_node", {"id": "a", "node_type": "pdf:document", "data": data})
        assert (await wire.call("documents.search", {"query": "pump"}))["hits"] == []
        await wire.call("documents.ingest", asked | {"password": "sesame-1234"})
        assert (await wire.failure("documents.ingest", wrong))["code"] == "WRONG_PASSWORD"
    assert await wire.call("documents.render", {"slug": "report", "page": 1})
    await ingest(hub, await join(hub, "third"), with_text("zyxwvut"))
    for operation in ("workspaces.delete", "workspaces.erase"):
        await wire.call(operation, {"workspace": "third"})
    hub.stop()
    for path in (each for each in hub.data.parent.rglob("*") if each.is_file()):
        assert not re.search(b"sesame|zyxwvut", path.read_bytes()), path


async def test_an_ingest_ends_once_all_who_asked_for_it_are_revoked(start_own, gate):
    wire = await join(hub := start_own(variables=gate.variables), "w")
    for name, callers in (("own", ["eve", "eve"]), ("shared", ["eve", "ada"])):
        asked = {"blob": await upload(hub, "w", with_text(name)), "name": name, "wait": False}
        for each in callers:
            caller = await join(hub, "w", token=sign(each, "read", "write"))
            await caller.call("documents.ingest", asked)
    await wire.call("tokens.revoke", {"actor": "eve"})
    document = await ended(wire, "own")
    assert (document["status"], "revoked" in document["problem"]) == ("aborted", True)
    gate.open()
    assert (await ended(wire, "shared"))["status"] == "ready"


async def test_an_ingest_is_aborted_picks_up_after_a_crash_and_is_then_free(start_hub, gate):
    hub, content = start_hub(variables=gate.variables, pdf_timeout=20), report(100)
    wire = await join(hub, "w")
    asked = {"blob": await upload(hub, "w", content), "name": "long"}
    await wire.send(call := request("documents.ingest", asked))
    await gate.reached(40)
    while (await wire.next("signal"))["payload"]["pages_done"] == 0:
        pass
    await wire.send({"type": "call.aborted", "requestId": call["requestId"]})
    document = await ended(wire, "long")
    assert (document["status"], 0 < document["pages_done"] < 40) == ("aborted", True)
    unread = await wire.failure("documents.page", {"slug": "long", "page": 40})
    assert unread["code"] == "DOCUMENT_NOT_READY"
    await until(lambda: not workers_of(hub))

    await (waiter := await join(hub, "w")).send(call := request("documents.ingest", asked))
    assert (await waiter.next("signal"))["payload"]["pages_done"] == document["pages_done"]
    assert (await wire.call("documents.abort", {"slug": "long"}))["status"] == "aborted"
    assert (await waiter.outcome(call))[1]["type"] == "call.aborted"
    await until(lambda: not workers_of(hub))

    await wire.send(request("documents.ingest", asked))
    await gate.reached(70)
    hub.stop()
    hub.start()
    await gate.reached(98)
    (worker,) = workers_of(hub)
    hub.kill()
    gate.open()
    await until(lambda: not is_alive(worker))
    wire = await join(hub.start(), "w")
    assert (await ended(wire, "long"))["status"] == "ready"
    assert await stages(wire) == ["DocBronzed", "DocFailed"] * 2 + STAGES
    assert (
        len((await wire.call("documents.search", {"query": "section", "limit": 999}))["hits"]) == 99
    )

    read = gate.pages_read()
    assert (await ingest(hub, await join(hub, "other"), content))["status"] == "ready"
    assert (gate.pages_read(), read.count(1)) == (read, 1)


async def test_a_worker_that_crashes_or_hangs_fails_one_document(start_hub, gate):
    hub = start_hub(variables=gate.variables, pdf_timeout=8, pdf_workers=1, max_document_pages=3)
    wire = await join(hub, "w")
    asked = {"blob": await upload(hub, "w", report(3)), "name": "long"}
    for cause in ("crash", "time"):
        await wire.send(call := request("documents.ingest", asked))
        await gate.reached(3)
        assert (await (await join(hub, "w")).do("add_node", {"id": cause}))["type"] == "NodeAdded"
        if cause == "crash":
            workers_of(hub)[0].send_signal(signal.SIGSEGV)
        failure = (await wire.outcome(call))[1]
        assert (failure["code"], failure["details"]) == ("INGEST_FAILED", {"cause": cause})
        data = (await wire.state())["nodes"]["doc:long"]["data"]
        assert (data["status"], data["problem"]) == ("failed", failure["message"])
    assert (await ingest(hub, wire, report()))["status"] == "ready"
    longer = {"blob": await upload(hub, "w", report(4)), "name": "longer"}
    assert "max_document_pages" in (await wire.failure("documents.ingest", longer))["message"]


async def test_an_ingest_whose_file_is_collected_as_it_begins_is_refused(start_hub, gate):
    hub = start_hub(variables=gate.variables, pdf_workers=1)
    wire, busy = await join(hub, "w"), await join(hub, "busy")
    await ingest(hub, busy, report(), wait=False)
    await gate.reached(1)
    blob = await upload(hub, "w", with_text("Late."))
    await wire.send(call := request("documents.ingest", {"blob": blob, "name": "late"}))
    stored = hub.data / "blobs" / blob[:2] / blob[2:]
    content = stored.read_bytes()
    await busy.call("blobs.list")
    assert (await busy.call("blobs.collect", {"older_than": 0}))["deleted"] == 1
    stored.write_bytes(content)  # As a worker that has it open, or a node's copy, would see it.
    gate.open()
    assert (await wire.outcome(call))[1]["code"] == "BLOB_NOT_FOUND"
    assert (await ended(busy, "report"))["status"] == "ready"


@pytest.mark.embedded
async def test_what_was_read_from_a_blob_that_was_deleted_unnoticed_is_removed(start_hub):
    wire = await join(hub := start_hub(), "w")
    kept = await ingest(hub, wire, with_text("Kept."), "kept")
    gone = await ingest(hub, wire, with_text("zyxwvut"), "gone")
    hub.stop()
    with closing(sqlite3.connect(hub.data / "side.sqlite", isolation_level=None)) as database:
        # As a hub without the extension would delete it.
        for table, column in (("documents", "blob"), ("blob_holdings", "hash"), ("blobs", "hash")):
            database.execute(f"DELETE FROM {table} WHERE {column} = ?", [gone["blob"]])
        wire = await join(hub.start(), "w")
        read = "SELECT blob FROM document_pages UNION SELECT blob FROM document_passages"
        await until(lambda: database.execute(read).fetchall() == [(kept["blob"],)])
        words = "SELECT 1 FROM full_text_data WHERE instr(block, CAST('zyxwvut' AS BLOB))"
        await until(lambda: not database.execute(words).fetchall())
    assert len((await wire.call("documents.search", {"query": "kept"}))["hits"]) == 1


async def test_a_trace_does_without_the_workflows_extension(start_hub):
    wire = await join(start_hub(disabled_extensions="workflows"), "w")
    assert (await wire.failure("documents.trace", {"result": "x"}))["code"] == "NODE_NOT_FOUND"
    await wire.do("add_node", {"id": "flow", "node_type": "workflow:flow"})
    refused = await wire.failure("documents.trace", {"result": "flow"})
    assert "workflows extension is disabled" in refused["message"]


async def test_a_worker_has_only_so_much_memory(start_hub):
    hub = start_hub(pdf_memory_bytes=70_000_000)
    await ingest(hub, wire := await join(hub, "w"), report())
    at = {"slug": "report", "page": 1}
    assert (
        "pdf_memory_bytes" in (await wire.failure("documents.render", at | {"scale": 4}))["message"]
    )
    assert await wire.call("documents.render", at | {"scale": 0.2})


async def test_the_sdk_goes_from_a_file_to_a_checked_table(hub, slug, tmp_path):
    (path := tmp_path / "report.pdf").write_bytes(report(mark=slug))
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        told, documents = [], canvas.documents
        document = await documents.ingest(path, on_progress=lambda *pages: told.append(pages))
        assert (canvas.nodes[document["node"]].data["status"], told[-1]) == ("ready", (2, 2))
        (table,) = await documents.regions("report", kind="table")
        node = canvas.nodes[await documents.place("report", table["id"], rows=[1])]
        assert (await documents.verify(node.data["rows"][0]["source_ref"]))["verified"]
        assert await documents.audit()
        assert await documents.audit(unverified=True) == []
        assert "Pump" in await documents.export_csv(node=node.id)
        assert "1.5 bar" in await documents.markdown("report")
        assert "1.5 bar" in (await documents.search("bar"))[0]["text"]
        assert [each["slug"] for each in await documents.list()] == ["report"]


async def test_an_agent_cites_a_pdf_over_standard_input_and_output(hub, slug):
    wire, at = await join(hub, slug), {"workspace": slug}
    blob = await upload(hub, slug, report(mark=slug))
    async with agent(hub, "stdio") as client:
        await use(client, "documents_ingest", blob=blob, name="report.pdf", **at)
        ref = (await use(client, "documents_search", query="valve", **at))["hits"][0]["source_ref"]
        assert ref["region_id"] == (await first_table(wire))["id"]
        await use(client, "documents_place", slug="report", region_id=ref["region_id"], **at)
        assert (await use(client, "documents_audit", **at))["unverified"] == 0
        picture = await client.call_tool("documents_render", at | {"slug": "report", "page": 1})
        assert picture.content[0].mime_type == "image/png"


async def test_the_command_line_ingests_each_file_that_it_can(hub, slug, tmp_path):
    files = {"good.pdf": report(password="open"), "bad.pdf": b"hello", "blank.pdf": with_text()}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    remote = {"url": hub.url, "token": TOKEN}
    done = run_hub("ingest", slug, *map(tmp_path.joinpath, files), pdf_password="open", **remote)
    assert (done.returncode, "bad.pdf: " in done.stderr) == (1, True)
    assert f"good.pdf is good in {slug}: 2 pages, 1 table." in done.stdout
    assert "No text was found" in done.stdout
    (hit,) = json.loads(run_hub("documents", "search", slug, "ok", "--json", **remote).stdout)
    table = run_hub("documents", "csv", slug, "good", hit["source_ref"]["region_id"], **remote)
    assert table.stdout.splitlines()[0] == '"Part","Flow","Note"'
    await (await join(hub, slug)).do(
        "add_node", {"id": "a", "data": {"source_ref": {"slug": "x", "page": 1}}}
    )
    audit = run_hub("documents", "audit", slug, **remote)
    assert (audit.returncode, "no document 'x'" in audit.stdout) == (1, True)


async def test_deleting_a_workspace_stops_its_ingest(start_hub, gate):
    hub = start_hub(variables=gate.variables)
    await join(hub, "w")
    other = await join(hub, "other")
    asked = {"workspace": "w", "blob": await upload(hub, "w", report(pages=40)), "name": "r"}
    async with connect_calls(hub.url, token=TOKEN) as connection:
        ingesting = asyncio.create_task(connection.call("documents.ingest", asked))
        await gate.reached(3)
        await other.call("workspaces.delete", {"workspace": "w"})
        gate.open()
        with pytest.raises(errors.WorkspaceNotFound, match="deleted or damaged during the ingest"):
            await ingesting
    assert 40 not in gate.pages_read()
