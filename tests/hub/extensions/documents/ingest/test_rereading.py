"""`formats/reader-1.zip` is a data folder that the first released hub wrote. Never edit it.

Its workspaces `plant` and `lab` have the same 40 pages, `regulator`. The first reader took the Min,
Typ and Max of the table on page 1 for one column. Both cite that table, and `plant` has a scan too.
"""

import json
import zipfile
from pathlib import Path

import pytest

from hub.extensions.documents.pdf.earlier import superseding
from hub.extensions.documents.pdf.model import Cell, Page, Region, Word
from hub_client import connect
from tests.support.documents import ended, ingest, stages
from tests.support.hub_process import TOKEN, run_hub
from tests.support.pdfs import holds
from tests.support.waiting import until_answer
from tests.support.web import browser
from tests.support.wire import join, request

AT = {"slug": "regulator"}
MERGED, APART = "| Idle current | 120 180 | mA |", "| Idle current |  | 120 | 180 | mA |"


@pytest.fixture
def start_released(tmp_path, start_hub, request):
    def start(on="folder", **options):
        with zipfile.ZipFile(Path(__file__).parents[1] / "formats" / "reader-1.zip") as sample:
            sample.extractall(data := tmp_path / "hub-0/data")
        if on == "cluster":
            postgres, redis = map(request.getfixturevalue, ("postgres", "redis"))
            place = {"database": postgres.new_database(), "blobs": str(tmp_path / "blobs")}
            flags = [part for name, value in place.items() for part in (f"--{name}", value)]
            assert run_hub("migrate", "--data", data, *flags).returncode == 0
            options |= place | {"redis": redis.url}
        return start_hub(**options)

    return start


async def table_on(wire, page):
    found = await wire.call("documents.regions", AT | {"page": page, "kind": "table"})
    return found["regions"][0]


async def markdown(wire):
    return (await wire.call("documents.markdown", AT))["text"]


async def hits(wire, query):
    return (await wire.call("documents.search", {"query": query, "limit": 99}))["hits"]


async def places(wire):
    citations = (await wire.call("documents.audit"))["citations"]
    assert (len(citations) > 10, {each["reason"] for each in citations}) == (True, {None})
    return [each["bbox"] for each in citations]


async def original(hub, wire):
    async with browser(hub) as web:
        return (await web.get(f"/blob/{(await wire.call('documents.get', AT))['blob']}")).content


async def test_an_outdated_page_is_checked_as_it_is_read_now_and_stays_stored(start_released):
    plant = await join(start_released(), "plant")
    old = await table_on(plant, 1)
    cells = {cell["text"]: cell["source_ref"] for cell in old["cells"]}
    values = [{"text": text, "source_ref": cells[text]} for text in ("mA", "120 180")]
    checks = (await plant.call("documents.check_values", {"values": values}))["checks"]
    assert [check["state"] == "verified" for check in checks] == [True, False]
    assert (await table_on(plant, 1), MERGED in await markdown(plant)) == (old, True)


async def test_every_workspace_gets_the_better_reading_and_keeps_its_citations(start_released):
    hub = start_released("cluster")
    plant, lab = await join(hub, "plant"), await join(hub, "lab")
    old, cited = await table_on(plant, 1), await places(lab)
    assert (await lab.call("documents.list"))["documents"][0]["outdated"]
    assert MERGED in await markdown(lab)

    async with connect(hub.url, "plant", token=TOKEN) as canvas:
        document = await canvas.documents.reread("regulator")
        assert (document["status"], document["outdated"]) == ("ready", False)
        version = canvas.meta.version
        assert (await canvas.documents.reread("regulator"))["version"] == version

    async def is_told():
        return "DocReread" in await stages(lab)

    await until_answer(is_told)
    assert not (await lab.call("documents.get", AT))["outdated"]
    for wire in plant, lab:
        new = await table_on(wire, 1)
        assert (new["id"] != old["id"], await places(wire)) == (True, cited)
        assert (await markdown(wire)).count(APART) == 2
        first, _ = await hits(wire, "idle")
        assert first["source_ref"]["region_id"] == new["id"]

    (source,) = (await lab.call("documents.trace", {"result": "bare"}))["sources"]
    (unit,) = (each for each in new["cells"] if (each["row"], each["text"]) == (2, "mA"))
    assert holds(source["bbox"], unit["bbox"], slack=1)
    by_old_id = AT | {"region_id": old["id"]}
    assert '"120","180"' in (await lab.call("documents.export_csv", by_old_id))["csv"]
    placed = await lab.call("documents.place", by_old_id | {"rows": [2]})
    (row,) = (await lab.state())["nodes"][placed["node"]]["data"]["rows"]
    assert [cell["text"] for cell in row["cells"]] == ["Idle current", "", "120", "180", "mA"]


async def test_a_revision_is_compared_with_the_better_reading(start_released):
    lab = await join(hub := start_released(), "lab")
    content = await original(hub, lab) + b"\n% saved again\n"
    found = await ingest(hub, lab, content, "regulator.pdf", replaces="regulator")
    assert not (await lab.call("documents.get", AT))["outdated"]
    assert (found["changes"], len(found["unchanged"]) > 2) == ([], True)


async def test_a_new_ingest_shows_no_older_page_and_a_zip_keeps_older_citations(
    start_released, start_hub, gate
):
    hub = start_released(variables=gate.variables)
    lab, new = await join(hub, "lab"), await join(hub, "new")
    await ingest(hub, new, await original(hub, lab), "regulator.pdf", wait=False)
    await gate.reached(1)
    assert (await new.failure("documents.page", AT | {"page": 1}))["code"] == "DOCUMENT_NOT_READY"
    assert await hits(new, "idle") == []
    gate.open()
    assert not (await ended(new, "regulator"))["outdated"]
    assert APART in await markdown(new)

    other = start_hub()
    async with browser(hub) as here, browser(other) as there:
        content = (await here.get("/api/workspaces/lab/export?format=zip")).content
        reply = await there.post("/api/workspaces/copy/import", content=content)
    assert reply.json()["warnings"] == []
    assert await places(await join(other, "copy")) == await places(lab)


async def test_a_correction_outlives_a_reading_that_another_workspace_asks_for(start_released):
    hub = start_released()
    plant, lab = await join(hub, "plant"), await join(hub, "lab")
    upper = {"page": 1, "bbox": [72, 200, 400, 260], "columns": [220, 290], "header_rows": 1}
    table = (await lab.call("documents.correct_table", AT | upper))["table"]
    rest = (await lab.call("documents.regions", AT | {"page": 1, "kind": "table"}))["regions"][1]
    remote = {"url": hub.url, "token": TOKEN}
    assert "outdated" in run_hub("documents", "list", "plant", **remote).stdout
    await plant.do("remove_node", {"id": "doc:scan"})
    done = run_hub("documents", "reread", "plant", "--json", **remote)
    assert [(it["slug"], it["outdated"]) for it in json.loads(done.stdout)] == [
        ("regulator", False)
    ]
    text = await markdown(lab)
    assert (await table_on(lab, 1), text.count(APART)) == (table, 1)
    assert "| Idle current | 120 | 180 mA |" in text
    for ref in (cell["source_ref"] for cell in (*table["cells"], *rest["cells"]) if cell["text"]):
        assert (await lab.call("documents.verify", {"source_ref": ref}))["reason"] is None
    for hit in await hits(lab, "leakage"):
        assert hit["source_ref"]["region_id"] != rest["id"]


async def test_it_stays_readable_through_an_abort_and_a_crash(start_released, gate):
    hub = start_released(variables=gate.variables)
    wire = await join(hub, "plant")
    gate.hold_at(36)  # The audit reads the cited page afresh.
    cited = await places(wire)
    await (waiter := await join(hub, "plant")).send(call := request("documents.reread", AT))
    await gate.reached(36)
    document = await wire.call("documents.get", AT)
    assert (document["status"], 0 < document["pages_done"] < 36) == ("ingesting", True)
    assert (await places(wire), len(await hits(wire, "linear"))) == (cited, 40)
    assert "120 180" in (await table_on(wire, 40))["text"]
    assert "Regulator 40" in await markdown(wire)

    document = await wire.call("documents.abort", AT)
    assert (document["status"], document["outdated"]) == ("ready", True)
    assert (await waiter.outcome(call))[1]["type"] == "call.aborted"
    text = await markdown(wire)
    assert (text.count(APART), text.count(MERGED)) == (1, 1)

    await wire.call("documents.reread", AT | {"wait": False})
    await gate.reached(39)
    hub.kill()
    gate.open()
    wire = await join(hub.start(), "plant")
    document = await ended(wire, "regulator")
    assert (document["outdated"], document["problem"]) == (False, None)
    assert (await places(wire), len(await hits(wire, "linear"))) == (cited, 40)
    assert ((await markdown(wire)).count(APART), gate.pages_read().count(2)) == (2, 1)


async def test_it_keeps_a_scans_text_without_ocr_and_stops_at_the_limit(start_released, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['rapidocr'] = None")
    hub = start_released(variables={"PYTHONPATH": str(tmp_path)}, max_document_index_bytes=1)
    wire = await join(hub, "plant")
    document = await wire.call("documents.reread", {"slug": "scan"})
    assert (document["outdated"], '".[ocr]"' in document["warning"]) == (True, True)
    assert [hit["text"] for hit in await hits(wire, "pressure")] == ["Pump pressure"]

    assert "max_document_index_bytes" in (await wire.failure("documents.reread", AT))["message"]
    document = await wire.call("documents.get", AT)
    assert (document["status"], document["outdated"]) == ("ready", True)
    assert len(await hits(wire, "linear")) == 40


def page_with(words, cells):
    """One row of words, each 10 points wide, in a table whose id does not depend on its grid."""
    line = [Word(text, (10 * at, 0, 10 * at + 9, 9)) for at, text in enumerate(words)]
    cells = [Cell(0, col, 1, 1, text, (10 * a, 0, 10 * b, 9)) for col, text, a, b in cells]
    table = Region(id="p1-0", kind="table", page=1, bbox=(0, 0, 99, 9), text="", cells=cells)
    return Page(number=1, width=99, height=99, source="text", lines=[line], regions=[table])


def test_an_earlier_cell_keeps_its_id_and_its_box_but_not_a_misreading():
    old = page_with(["b", "a", "1", "mA"], [(0, "a b", 0, 2), (1, "1 mA", 2, 4)])
    new = page_with(["b", "a", "1", "µA"], [(0, "b a", 0, 2), (2, "1 µA", 2, 4)])
    page = superseding(old, new)
    (earlier,), (present,) = page.earlier, page.regions
    assert (earlier.id, present.id != "p1-0") == ("p1-0", True)
    assert [cell.text for cell in earlier.cells] == ["a b", "1 µA"]
    assert superseding(page, new) == page
