"""Placing a region on the canvas, and what can then be done with its table."""

import csv
import io

import pytest

from tests.support.documents import first_table, ingest
from tests.support.pdfs import report
from tests.support.wire import join


@pytest.fixture
async def wire(hub, slug):
    await ingest(hub, wire := await join(hub, slug), report())
    return wire


async def test_a_table_arrives_with_its_evidence_once_and_goes_with_one_undo(wire):
    table = await first_table(wire)
    asked = {"slug": "report", "region_id": table["id"], "x": 400, "y": 0}
    placed = await wire.call("documents.place", asked, idempotencyKey="once")
    assert await wire.call("documents.place", asked, idempotencyKey="once") == placed
    state = await wire.state()
    data, (edge,) = state["nodes"][placed["node"]]["data"], state["edges"].values()
    assert (edge["source"], edge["target"]) == (placed["node"], "doc:report")
    assert edge["data"] == {"kind": "evidence", "source_ref": table["source_ref"]}
    assert data["columns"] == ["Part", "Flow", "Note"]
    assert [(row["key"], row["value"]) for row in data["rows"]] == [
        ("Pump", "12 | =1+1"),
        ("Valve", "-3.5 | ok"),
    ]
    assert data["rows"][1]["cells"][1]["source_ref"]["cell"] == {"row": 2, "col": 1}
    audit = await wire.call("documents.audit")
    assert (audit["checked"], audit["unverified"]) == (10, 0)
    await wire.do("undo")
    assert list((await wire.state())["nodes"]) == ["doc:report"]


async def test_rows_and_passages_are_placed_and_an_update_to_a_row_keeps_its_source(wire):
    table, at = await first_table(wire), {"slug": "report"}
    await wire.do("add_node", {"id": "t", "node_type": "table", "data": {"rows": [{"key": "k"}]}})
    await wire.call("documents.place", at | {"region_id": table["id"], "rows": [2], "into": "t"})
    before = (await wire.state())["nodes"]["t"]["data"]["rows"][1]
    await wire.call("documents.update_row", {"node": "t", "row": 1, "value": "7 | late"})
    state = await wire.state()
    after, (edge,) = state["nodes"]["t"]["data"]["rows"][1], state["edges"].values()
    assert (edge["source_handle"], edge["data"]["source_ref"]) == ("row:1", before["source_ref"])
    assert (after["value"], after["source_ref"]) == ("7 | late", before["source_ref"])
    assert after["cells"][1] == before["cells"][1] | {"text": "7"}
    row = {"key": "a", "value": "b | c | d", "cells": [{"text": t} for t in ("a", "b | c", "d")]}
    await wire.do("update_node", {"id": "t", "data": {"rows": [row]}})
    await wire.call("documents.update_row", {"node": "t", "row": 0, "key": "z"})
    (renamed,) = (await wire.state())["nodes"]["t"]["data"]["rows"]
    assert renamed["cells"] == [{"text": "z"}, *row["cells"][1:]]

    line = (await wire.call("documents.page", at | {"page": 1}))["lines"][0]
    note = await wire.call("documents.place", at | {"page": 1, "bbox": line["words"][1]["bbox"]})
    assert (await wire.state())["nodes"][note["node"]]["data"]["text"] == "report"
    assert (await wire.call("documents.audit"))["unverified"] == 0
    for bad in ({}, {"page": 1, "bbox": [0, 0, 1, 1]}, {"region_id": table["id"], "rows": [9]}):
        assert (await wire.failure("documents.place", at | bad))["code"] == "VALIDATION_ERROR"


async def test_no_text_in_a_csv_can_be_a_formula(wire):
    async def exported(**what):
        text = (await wire.call("documents.export_csv", what))["csv"]
        return list(csv.reader(io.StringIO(text, newline="")))

    rows = await exported(slug="report", region_id=(await first_table(wire))["id"])
    assert rows == [["Part", "Flow", "Note"], ["Pump", "12", "'=1+1"], ["Valve", "-3.5", "ok"]]
    risky = ["=A1", " +A1", "-1+1", "@SUM(1)", "\t1", "\u200b=1", "\uff1d1", "\r\n=1"]
    data = {"rows": [{"key": each, "value": 'a,"b"\n;=c'} for each in risky]}
    await wire.do("add_node", {"id": "t", "data": data})
    assert await exported(node="t") == [[f"'{each}", 'a,"b"\n;=c'] for each in risky]


async def test_rows_do_not_go_under_other_headings(wire):
    rows = {"slug": "report", "region_id": (await first_table(wire))["id"], "rows": [2]}
    into = (await wire.call("documents.place", rows))["node"]
    await wire.call("documents.place", rows | {"into": into})
    columns = (await wire.state())["nodes"][into]["data"]["columns"]
    await wire.do("update_node", {"id": into, "data": {"columns": [columns[0], "psi", columns[2]]}})
    refusal = await wire.failure("documents.place", rows | {"into": into})
    assert "its columns are 'psi" in refusal["message"]
    assert len((await wire.state())["nodes"][into]["data"]["rows"]) == 2
