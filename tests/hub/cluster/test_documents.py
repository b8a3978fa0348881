import json

from tests.support.documents import ended, hash_of, ingest, stages, upload
from tests.support.hub_process import psql, run_hub
from tests.support.pdfs import report, with_text
from tests.support.web import browser
from tests.support.wire import join


async def test_another_server_finishes_the_ingest_of_a_killed_one(
    start_servers, bucket, gate, slug
):
    options = {"blobs": f"s3://blobs/{slug}", "variables": bucket.variables | gate.variables}
    (first,) = start_servers(1, **options)
    await ingest(first, await join(first, slug), content := report(50), wait=False)
    await gate.reached(40)
    (second,) = start_servers(1, **options)
    first.kill()
    gate.open()
    wire = await join(second, slug)
    assert (await ended(wire, "report"))["status"] == "ready"
    assert await stages(wire) == ["DocBronzed", "DocSilvered", "DocPolished", "DocGolded"]
    assert gate.pages_read().count(1) == 1
    async with browser(second) as web:
        part = await web.get(f"/blob/{hash_of(content)}", headers={"range": "bytes=5-"})
        assert part.content == content[5:]
        assert (await web.get(f"/api/workspaces/{slug}/documents/report/pages/50.png")).is_success


async def test_a_server_with_a_folder_of_its_own_says_that_the_blob_is_missing(start_servers, slug):
    one, other = start_servers(2)
    await join(one, slug)
    async with browser(other) as web:
        reply = await web.get(f"/blob/{await upload(one, slug, b'x')}")
    assert (reply.status_code, "missing from the hub's store" in reply.text) == (404, True)
    assert "every server has the same --blobs" in other.log


async def test_blobs_and_documents_move_into_a_cluster(
    start_hub, start_servers, bucket, slug, monkeypatch
):
    old, database, place = start_hub(), start_servers.database, f"s3://blobs/{slug}"
    await ingest(old, wire := await join(old, "w"), report(password="open"), password="open")
    questions = {
        "documents.search": {"query": "pump valve"},
        **{f"documents.{name}": {"slug": "report"} for name in ("get", "markdown", "regions")},
        "documents.render": {"slug": "report", "page": 1, "scale": 0.2},
        "blobs.list": {},
    }
    answers = {name: await wire.call(name, input) for name, input in questions.items()}
    old.stop()
    for name, value in bucket.variables.items():
        monkeypatch.setenv(name, value)
    flags = "migrate", "--data", old.data, "--database", database, "--json", "--blobs"
    refused = run_hub(*flags, "s3://missing")
    assert (refused.returncode, "Traceback" in refused.stderr) == (1, False)
    assert psql(database, "SELECT to_regclass('events') IS NULL") == ["t"]
    assert json.loads(run_hub(*flags, place).stdout)["blobs"] == 3

    (server,) = start_servers(1, blobs=place)
    wire = await join(server, "w")
    assert {name: await wire.call(name, input) for name, input in questions.items()} == answers
    assert (await ingest(server, wire, with_text("More."), "more"))["status"] == "ready"
