from hub.extensions.documents.pdf.records import PageRow, PassageRow
from hub.extensions.documents.storage import page_rows
from tests.support.documents import Gate, ingest, upload
from tests.support.hub_process import sign
from tests.support.pdfs import report, with_text
from tests.support.wire import join, request


async def refusal(hub, wire, text):
    blob = await upload(hub, wire.snapshot["meta"]["slug"], with_text(text))
    return await wire.failure("documents.ingest", {"blob": blob, "name": f"{text}.pdf"})


async def test_a_full_workspace_is_refused_by_the_limits_name_and_still_reads(start_hub):
    hub = start_hub(max_documents=2, max_document_index_bytes=1)
    wire = await join(hub, "full")
    first = await ingest(hub, wire, with_text("The pump."))
    assert "max_document_index_bytes" in (await refusal(hub, wire, "second"))["message"]
    assert (await refusal(hub, wire, "third"))["details"]["limit"] == "max_documents"
    assert len((await wire.call("documents.search", {"query": "pump"}))["hits"]) == 1
    message = (await refusal(hub, await join(hub, "other"), "elsewhere"))["message"]
    assert "max_document_index_bytes_per_identity" in message
    ada = await join(hub, "other", token=sign("ada", "read", "write"))
    assert (await ingest(hub, ada, with_text("Room.")))["status"] == "ready"

    await wire.do("remove_node", {"id": first["node"]})
    await wire.call("history.redact", {"workspace": "full", "node": first["node"]})
    assert (await ingest(hub, await join(hub, "full"), with_text("Again.")))["status"] == "ready"


async def test_a_workspace_whose_ingests_are_stuck_holds_up_no_other(start_hub, tmp_path):
    gate = Gate(tmp_path / "gate")
    hub = start_hub(variables=gate.variables, pdf_workers=1)
    greedy = await join(hub, "greedy")
    blobs = [await upload(hub, "greedy", report(2, mark=str(n))) for n in range(2)]
    for blob in blobs:
        await greedy.send(request("documents.ingest", {"blob": blob, "name": "a", "wait": False}))
    await gate.reached(2)
    other = await join(hub, "other", token=sign("ada", "read", "write"))
    assert (await ingest(hub, other, with_text("One page.")))["status"] == "ready"
    assert (await (await join(hub, "greedy")).call("documents.get", {"slug": "a"}))[
        "status"
    ] == "ingesting"


def test_a_page_with_very_many_passages_is_stored_in_parts():
    page = PageRow(1, False, {}, b"", [PassageRow(1, "word", b"")] * 2000)
    ends = [part.end for batch in page_rows.batches_of([page]) for part in batch]
    assert len(ends) > 3
    assert ends == sorted(ends)
    assert ends[-1] == 2000
