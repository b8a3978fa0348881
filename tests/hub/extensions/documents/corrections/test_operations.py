"""A person's correction of a table holds in their workspace, and nowhere else."""

import asyncio
import io
import json
import uuid
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub.extensions.documents.corrections.corrected_pages import (
    CorrectedTable,
    PageCorrections,
    corrected,
    decode,
)
from hub.extensions.documents.corrections.operations import MIN_SIDE
from hub.extensions.documents.pdf.document import Pdf
from hub.extensions.documents.pdf.model import Correction
from hub_client import connect
from tests.support.documents import ingest
from tests.support.hub_process import TOKEN, run_hub
from tests.support.pdfs import Sheet, grids, ratings
from tests.support.remains import places_of
from tests.support.web import browser
from tests.support.wire import join

AT = {"slug": "report"}
SAMPLES = Path(__file__).parents[1] / "formats"  # Never edit them.
# The ruled table has two columns, and its second holds a model and a flow.
BOX, COLUMNS = [72, 200, 372, 280], [222, 252]
CORRECTION = AT | {"page": 1, "bbox": BOX, "columns": COLUMNS, "header_rows": 1}
AS_READ = [
    ["Pump", "Size Flow"],
    ["Feed", "KM 40 l/s"],
    ["Drain", "KM 25 l/s"],
    ["Spare", "KM 10 l/s"],
]
AS_CORRECTED = [[first, *second.split(" ", 1)] for first, second in AS_READ]


def grid(table):
    rows = {}
    for cell in table["cells"]:
        rows.setdefault(cell["row"], []).append(cell["text"])
    return [*rows.values()]


async def tables(wire):
    return (await wire.call("documents.regions", AT | {"kind": "table"}))["regions"]


async def verify(wire, source_ref, **more):
    return await wire.call("documents.verify", {"source_ref": source_ref, **more})


async def found(wire, query):
    return [hit["text"] for hit in (await wire.call("documents.search", {"query": query}))["hits"]]


async def markdown(wire):
    return (await wire.call("documents.markdown", AT))["text"]


@pytest.mark.rules("D5")
async def test_a_correction_is_what_its_workspace_reads_until_it_is_taken_back(hub, slug):
    wire, other = await join(hub, slug), await join(hub, f"{slug}-other")
    for each in wire, other:
        await ingest(hub, each, ratings(slug))
    (old,) = await tables(wire)
    assert grid(old) == AS_READ
    await wire.call("documents.place", AT | {"region_id": old["id"]})

    async with connect(hub.url, slug, token=TOKEN) as canvas:
        documents, how = canvas.documents, {"columns": COLUMNS, "header_rows": 1}
        preview = await documents.preview_table("report", 1, BOX, **how)
        assert (grid(preview), await tables(wire)) == (AS_CORRECTED, [old])
        watcher = await join(hub, slug)
        new = await documents.correct_table("report", 1, BOX, **how)
        (event,) = (await watcher.next("patch"))["events"]
        assert (event["type"], event["payload"]["page"]) == ("DocCorrected", 1)
        assert (new, new["correction"]) == (preview, {"bbox": BOX, **how})
        assert ([each["id"] for each in await tables(wire)], await tables(other)) == (
            [new["id"]],
            [old],
        )

        assert (await found(wire, "drain"), await found(other, "drain")) == (
            ["Drain\tKM\t25 l/s"],
            ["Drain\tKM 25 l/s"],
        )
        assert len(await found(wire, slug)) == 1
        assert "| Drain | KM | 25 l/s |" in await markdown(wire)
        assert "| Drain | KM 25 l/s |" in await markdown(other)
        assert '"KM","25 l/s"' in await documents.export_csv("report", old["id"])
        node = canvas.nodes[await documents.place("report", new["id"])]
        assert node.data["columns"] == AS_CORRECTED[0]
        flow = node.data["rows"][1]["cells"][2]["source_ref"]
        assert (await verify(wire, flow, value="25 l/s"))["state"] == "verified"
        assert (await verify(other, flow))["reason"] == "no_region"
        assert {each["reason"] for each in await documents.audit()} == {None}

        await documents.remove_correction("report", new["id"])
        assert (await tables(wire), await markdown(wire)) == ([old], await markdown(other))
        assert await found(wire, "drain") == ["Drain\tKM 25 l/s"]
        assert {each["reason"] for each in await documents.audit()} == {None}
        bare = {name: flow[name] for name in ("slug", "page", "region_id", "cell")}
        assert (await verify(wire, bare))["bbox"] == flow["bbox"]
    await wire.do("undo")
    assert node.id not in (await wire.state())["nodes"]


async def test_two_people_correct_one_page_at_once_and_a_later_box_replaces_theirs(hub, slug):
    wire, second = await join(hub, slug), await join(hub, slug)
    await ingest(hub, wire, ratings(slug))
    upper, lower = {"bbox": [72, 200, 372, 240]}, {"bbox": [72, 240, 372, 280], "header_rows": 0}
    await asyncio.gather(
        wire.call("documents.correct_table", CORRECTION | upper),
        second.call("documents.correct_table", CORRECTION | lower),
    )
    halves = await tables(wire)
    assert [*map(grid, halves)] == [AS_CORRECTED[:2], AS_CORRECTED[2:]]
    assert (await wire.call("documents.get", AT))["tables"] == 2

    await wire.call("documents.correct_table", CORRECTION)
    assert [*map(grid, await tables(wire))] == [AS_CORRECTED]
    for cell in (cell for half in halves for cell in half["cells"]):
        assert (await verify(wire, cell["source_ref"]))["verified"]


async def test_a_bad_correction_is_refused_with_its_cause(hub, slug):
    await ingest(hub, wire := await join(hub, slug), ratings(slug))
    before = await tables(wire)
    for change, cause in (
        ({"bbox": [372, 200, 72, 280]}, "left, top, right, bottom"),
        ({"bbox": [700, 200, 900, 280]}, "not on the page"),
        ({"bbox": [72, 600, 372, 700]}, "no text"),
        ({"bbox": [72, 210, 372, 212]}, "6 points"),
        ({"columns": [400]}, "inside the box"),
        ({"columns": [100] * 201}, "200"),
        ({"header_rows": -1}, "header_rows"),
        ({"page": 2}, "no page 2"),
    ):
        refused = await wire.failure("documents.correct_table", CORRECTION | change)
        assert cause in refused["message"]
    removal = AT | {"region_id": before[0]["id"]}
    assert (
        "not a corrected" in (await wire.failure("documents.remove_correction", removal))["message"]
    )
    assert await tables(wire) == before


async def test_a_zip_and_a_backup_carry_a_correction(start_hub, hub, slug, tmp_path):
    own = start_hub()
    await ingest(own, wire := await join(own, "w"), ratings(slug))
    remote = {"url": own.url, "token": TOKEN}
    flags = "--box", *BOX, "--column", COLUMNS[0], "--column", COLUMNS[1], "--header-rows", 1
    done = run_hub("documents", "correct", "w", "report", 1, *flags, "--json", **remote)
    id = json.loads(done.stdout)["id"]
    await wire.call("documents.place", AT | {"region_id": id})
    shown = await tables(wire)

    async with browser(own) as here, browser(hub) as there:
        content = (await here.get("/api/workspaces/w/export?format=zip")).content
        reply = await there.post(f"/api/workspaces/{slug}/import", content=content)
    assert b"l/s" not in zipfile.ZipFile(io.BytesIO(content)).read("manifest.json")
    assert reply.json()["warnings"] == []
    assert run_hub("backup", tmp_path / "all.zip", "--data", own.data).returncode == 0
    assert (
        run_hub("restore", tmp_path / "all.zip", "--data", tmp_path / "hub-1/data").returncode == 0
    )
    for copy in await join(hub, slug), await join(start_hub(), "w"):
        assert (await tables(copy), await found(copy, "drain")) == (shown, ["Drain\tKM\t25 l/s"])
        assert (await copy.call("documents.audit"))["unverified"] == 0

    run_hub("documents", "remove-correction", "w", "report", id, **remote)
    assert [*map(grid, await tables(wire))] == [AS_READ]


async def test_a_zip_cannot_put_words_into_a_page(hub, web, slug):
    with zipfile.ZipFile(SAMPLES / "corrections-1.zip") as sample:
        files = {name: sample.read(name) for name in sample.namelist()}
    manifest = json.loads(files["manifest.json"])
    (page,) = pages = manifest["documents"][0]["pages"]
    cells = [
        [0, col, 1, 1, box] for col, box in enumerate(([72, 220, 222, 240], [252, 260, 372, 280]))
    ]
    page["cited"].append({"id": "p1-00000000", "kind": "table", "bbox": BOX, "cells": cells})
    pages.append(page | {"page": 2})
    with zipfile.ZipFile(forged := io.BytesIO(), "w") as archive:
        for name, content in (files | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)
    reply = await web.post(f"/api/workspaces/{slug}/import", content=forged.getvalue())
    (warning,) = reply.json()["warnings"]
    assert ("no page 2" in warning, [*map(grid, await tables(wire := await join(hub, slug)))]) == (
        True,
        [AS_CORRECTED],
    )
    ref = AT | {"page": 1, "region_id": "p1-00000000", "quote": "Feed 10 l/s"}
    assert (await verify(wire, ref))["reason"] == "quote_not_found"


def test_stored_corrections_of_format_1_are_read(pdf):
    stored = decode((SAMPLES / "corrections-1.bin").read_bytes())
    page = corrected(pdf.read(1), stored)
    assert (grids(page), page.regions[-1].correction.columns) == ([AS_CORRECTED], COLUMNS)
    assert {"Pump\tSize\tFlow\nFeed\tKM\t40 l/s"} < {each.text for each in page.earlier}


@pytest.mark.parametrize("how", ["erase", "redact"])
async def test_a_correction_is_destroyed_with_its_document(hub, admin, slug, how):
    secret = "hunter" + uuid.uuid4().hex[:10].translate(str.maketrans("0123456789", "ghijklmnop"))
    document = await ingest(hub, wire := await join(hub, slug), ratings(secret))
    await wire.call("documents.correct_table", CORRECTION)
    assert secret in await markdown(wire)
    if how == "erase":
        for operation in ("workspaces.delete", "workspaces.erase"):
            await admin.call(operation, {"workspace": slug})
    else:
        await wire.do("remove_node", {"id": document["node"]})
        await admin.call("history.redact", {"workspace": slug, "node": document["node"]})
    assert not places_of(hub, secret)
    await ingest(hub, wire := await join(hub, slug), ratings(secret))
    assert [*map(grid, await tables(wire))] == [AS_READ]


@pytest.mark.parametrize("rows", [2, 5])
def test_boundaries_part_a_table_without_rules_however_wordy_it_is(tmp_path, rows):
    texts = [["inlet of the first pump", f"{n} bar", "when the valve is open"] for n in range(rows)]
    (sheet := Sheet()).table(72, 200, texts, ruled=False, width=130, height=13)
    (path := tmp_path / "unruled.pdf").write_bytes(sheet.finish())
    with Pdf(path) as opened:
        table = opened.read_table(1, (70, 195, 470, 280), [200, 330], 0)
    assert [line.split("\t") for line in table.text.splitlines()] == texts


@pytest.fixture(scope="module")
def pdf(tmp_path_factory):
    (path := tmp_path_factory.mktemp("pdf") / "ratings.pdf").write_bytes(ratings())
    with Pdf(path) as opened:
        yield opened


@settings(max_examples=30)
@given(
    across=st.sets(st.integers(60, 400), min_size=2, max_size=2),
    down=st.sets(st.integers(90, 300), min_size=2, max_size=2),
)
def test_whatever_the_box_each_word_is_in_one_region(pdf, across, down):
    (left, right), (top, bottom), page = sorted(across), sorted(down), pdf.read(1)
    box = left, top, right + MIN_SIDE, bottom + MIN_SIDE
    table = CorrectedTable(Correction(box), pdf.read_table(1, box, None, None))
    regions = corrected(page, PageCorrections([table])).regions
    words = [word.strip(";") for region in regions for word in region.text.split()]
    assert sorted(words) == sorted(word.text for line in page.lines for word in line)
