"""A document's text goes with its workspace, and with its redacted node."""

import uuid

import pytest

from tests.support.documents import ingest
from tests.support.pdfs import with_text
from tests.support.remains import places_of
from tests.support.wire import join


@pytest.fixture
def secret():
    return "hunter" + uuid.uuid4().hex[:10].translate(str.maketrans("0123456789", "ghijklmnop"))


async def hits(hub, slug, query):
    return (await (await join(hub, slug)).call("documents.search", {"query": query}))["hits"]


@pytest.mark.parametrize("trims", [False, True])
async def test_a_redacted_document_and_its_quote_are_in_no_file(hub, admin, slug, secret, trims):
    wire = await join(hub, slug)
    document = await ingest(hub, wire, with_text(f"The key is {secret} today."))
    await ingest(hub, wire, with_text("The pump stays."), "other.pdf")
    (region,) = (await wire.call("documents.regions", {"slug": "report"}))["regions"]
    placed = await wire.call("documents.place", {"slug": "report", "region_id": region["id"]})
    for node in placed["node"], document["node"]:
        await wire.do("remove_node", {"id": node})
    if trims:
        await admin.call("history.trim", {"workspace": slug, "before": placed["version"]})
    assert places_of(hub, secret)

    for item in (
        {"node": document["node"]},
        {"node": placed["node"]},
        *({"edge": edge} for edge in placed["edges"]),
    ):
        await admin.call("history.redact", {"workspace": slug, **item})

    assert not places_of(hub, secret)
    assert len(await hits(hub, slug, "pump")) == 1


async def test_a_document_that_is_still_shown_forgets_only_its_files_name(hub, admin, slug, secret):
    wire = await join(hub, slug)
    node = (await ingest(hub, wire, with_text("A valve."), f"Key {secret.upper()}.pdf"))["node"]
    await wire.do("update_node", {"id": node, "label": "Key"})
    await admin.call("history.redact", {"workspace": slug, "node": node})
    assert not places_of(hub, secret.upper())
    assert len(await hits(hub, slug, "valve")) == 1


async def test_an_erased_document_stays_while_another_workspace_has_it(hub, admin, slug, secret):
    slugs = slug, f"{slug}-too"
    for each in slugs:
        await ingest(hub, await join(hub, each), with_text(f"The key is {secret} today."))
    for each in slugs:
        assert len(await hits(hub, each, secret)) == 1
        await admin.call("workspaces.delete", {"workspace": each})
        await admin.call("workspaces.erase", {"workspace": each})
    assert not places_of(hub, secret)
