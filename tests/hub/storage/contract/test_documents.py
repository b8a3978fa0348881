import uuid

import pytest

from hub.api import WorkspaceKey
from hub.api.sql import WorkspaceTurns
from hub.extensions.documents.storage import document_rows
from hub.extensions.documents.storage.document_rows import Attempt, DocumentRow
from hub.storage import blob_rows
from tests.support.documents import ingest, upload
from tests.support.pdfs import report, with_text
from tests.support.web import browser
from tests.support.wire import join

LIBRARY = {
    "manual.pdf": (
        "The bearing of each pump is greased every week by whoever runs the night shift.",
        "Pump bearing.",
        "A bearing is no pump, and this one is much longer than the rest, so it goes on and on.",
        "Déjà vu at the CAFÉ, for the 2,000 batteries in their caches.",
    ),
    "決算書.pdf": ("連結株主資本等変動計算書", "東京都の会社", "京都の水"),
}


async def texts(wire, query, **fields):
    hits = (await wire.call("documents.search", {"query": query, **fields}))["hits"]
    for hit in hits:
        assert (await wire.call("documents.verify", {"source_ref": hit["source_ref"]}))["verified"]
    return [hit["text"] for hit in hits]


@pytest.mark.rules("D3")
async def test_search_ranks_and_finds_any_script_and_takes_any_text(hub, slug):
    wire = await join(hub, slug)
    for name, paragraphs in LIBRARY.items():
        await ingest(hub, wire, with_text(*paragraphs), name)
    english, japanese = LIBRARY.values()
    assert await texts(wire, "pump bearing") == [english[1], english[0], english[2]]
    assert await texts(wire, "PUMPS", limit=1) == [english[1]]
    assert await texts(wire, "which shift greased the unicorn?", limit=1) == [english[0]]
    for query in ("cafe deja", "battery", "cache", "2000", "ｃａｆé", "batt"):
        assert await texts(wire, query) == [english[3]], query
    assert await texts(wire, "株主資本") == await texts(wire, "株") == [japanese[0]]
    assert await texts(wire, "東京都") == [japanese[1]]
    assert sorted(await texts(wire, "京都")) == sorted(japanese[1:])
    assert await texts(wire, "京都", slug="manual") == []
    for query in ("", "unicorn", "\0'\"*:()&|!\\%", "NEAR(x y) OR", "x" * 1000):
        assert await texts(wire, query) == [], query
    assert await texts(wire, "'café\0\":* & !") == [english[3]]

    assert await texts(await join(hub, f"{slug}-other"), "pump") == []
    await wire.do("remove_node", {"id": "doc:manual"})
    assert await texts(wire, "pump") == []
    await wire.do("undo")
    assert len(await texts(wire, "pump")) == 3


async def test_a_quantity_is_found_however_it_is_spaced_and_partial_hits_say_so(hub, slug):
    alike = [
        ["1000kPa", "1000 kPa", "1,000 kPa", "1 000 kPa"],
        ["4.7µF", "4.7 µF", "4,7 uF"],
        ["1,5bar", "1,5 bar", "1.5 bars"],
        ["25°C", "25 °C"],
        ["3,6m³/h", "3.6 m³/h"],
    ]
    others = ["Up to 7.4 µF", "From 5 bar in 1 step", "Some 10000kPa"]
    wire = await join(hub, slug)
    lines = [f"Rated at {each} only." for group in alike for each in group]
    await ingest(hub, wire, with_text(*lines, *others))
    for group in alike:
        for query in (*group, f"rated {group[0]} only"):
            found = await wire.call("documents.search", {"query": query})
            assert {hit["text"] for hit in found["hits"]} == {
                f"Rated at {it} only." for it in group
            }
            assert "partial" not in found, query

    found = await wire.call("documents.search", {"query": "Unicorns 7.4µF"})
    assert found["partial"]
    assert all(hit["partial"] for hit in found["hits"])
    assert (found["hits"][0]["text"], found["hits"][0]["missing"]) == (others[0], ["Unicorns"])
    found = await wire.call("documents.search", {"query": "5.1 bar"})
    assert {tuple(hit["missing"]) for hit in found["hits"]} == {("5.1",)}


@pytest.mark.rules("B3")
async def test_collection_takes_only_what_no_version_names(hub, slug):
    wire, other = await join(hub, slug), await join(hub, f"{slug}-other")
    names = ("unnamed", "removed", "typed", "elsewhere")
    blobs = {name: await upload(hub, slug, f"{name} {slug}".encode()) for name in names}
    await other.call("blobs.copy", {"hash": blobs["elsewhere"]})
    await other.do("add_node", {"id": "a", "data": {"url": f"/blob/{blobs['elsewhere']}"}})
    await wire.do("add_node", {"id": "a", "data": {"blob": blobs["removed"]}})
    document = await ingest(hub, wire, report(mark=slug, password="open"), password="open")
    await wire.do("clear_canvas")
    await wire.do("add_node", {"id": "room"})
    await wire.do("add_node", {"id": "n", "parent": "room", "data": {"text": "😀 " * 100}})
    for half in (blobs["typed"][:32], blobs["typed"][32:]):
        await wire.do("splice_text", {"id": "n", "text": half})
    await wire.do("splice_text", {"id": "n", "start": 0, "end": 264, "text": ""})
    await wire.do("remove_node", {"id": "room", "recursive": True})

    async def left():
        async with browser(hub) as web:
            return [name for name in blobs if (await web.get(f"/blob/{blobs[name]}")).is_success]

    await wire.call("blobs.collect")
    assert await left() == list(names)
    await wire.call("blobs.collect", {"older_than": 0})
    assert await left() == ["removed", "typed", "elsewhere"]
    for _ in range(13):  # So many are looked for in another way.
        await upload(hub, slug, uuid.uuid4().bytes)
    assert (await wire.call("blobs.collect", {"older_than": 0}))["deleted"] == 13
    assert len((await wire.call("blobs.list"))["blobs"]) == 5
    assert await wire.call("documents.render", {"slug": "report", "page": 1})

    await other.call("workspaces.delete", {"workspace": slug})
    assert (await other.call("blobs.collect", {"older_than": 0}))["deleted"] == 0
    assert await left() == ["elsewhere"]
    assert (stored := hub.data / "blobs" / document["blob"][:2] / document["blob"][2:]).exists()
    await other.call("workspaces.erase", {"workspace": slug})
    assert not stored.exists()
    again = await ingest(hub, other, report(mark=slug))
    assert len(await texts(other, slug, slug=again["slug"])) == 1


async def test_ingests_are_claimed_from_each_workspace_in_turn_and_only_once(backend):
    run, blob, names = backend.tables.run, "0" * 64, ["z", "a", "m"]
    await run(blob_rows.pin, blob, 1)
    for name in names:
        await run(blob_rows.hold, key := WorkspaceKey(name, 1.0), blob, "application/pdf")
        fields = {"slug": "", "blob": blob, "readable": blob, "name": name, "page_count": 1}
        row = DocumentRow(**key._asdict(), **fields, attempt=Attempt("ann"), attempt_id=name)
        await run(document_rows.enqueue, row, ["report"], None)

    turns = WorkspaceTurns()

    async def claim(server):
        rows, _ = await run(document_rows.claim, turns, server, [], 2, 60)
        return [(row.workspace, row.tries) for row in rows]

    assert await claim("first") == [("a", 1), ("m", 1)]
    assert await claim("second") == [("z", 1)]
    await run(document_rows.release_leases, "second")
    assert await claim("first") == [("z", 2)]
