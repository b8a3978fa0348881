"""A canvas with its blobs, from one hub to another."""

import base64
import io
import json
import random
import zipfile
from pathlib import Path

import pytest

from hub_client import connect
from tests.support import notebooks
from tests.support.documents import first_table, hash_of, ingest, upload
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.models import fmu
from tests.support.pdfs import report
from tests.support.web import browser
from tests.support.wire import join

SAMPLE = Path(__file__).with_name("formats") / "zip-1.zip"
PICTURE = b"\x89PNG\r\n\x1a\n a picture"


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


async def exported(hub, slug, format="zip"):
    async with browser(hub, sign("reader", "read", workspace=slug)) as web:
        reply = await web.get(f"/api/workspaces/{slug}/export?format={format}")
    assert reply.headers["content-disposition"] == f'attachment; filename="{slug}.{format}"'
    return reply.content


async def imported(hub, slug, content, query=""):
    async with browser(hub, sign("writer", "read", "write", workspace=slug)) as web:
        return (await web.post(f"/api/workspaces/{slug}/import{query}", content=content)).json()


async def cite(hub, slug, pdf, **fields):
    await ingest(hub, wire := await join(hub, slug), pdf, **fields)
    await wire.call(
        "documents.place", {"slug": "report", "region_id": (await first_table(wire))["id"]}
    )
    return wire


async def is_all_verified(hub, slug):
    audit = await (await join(hub, slug)).call("documents.audit", {})
    return audit["total"] > 0 and audit["unverified"] == 0


@pytest.mark.parametrize("target", ["folder", "cluster"])
async def test_a_whole_canvas_works_on_another_hub(hub, start_hub, slug, tmp_path, request, target):
    await cite(hub, slug, report())
    drawing = {"image/png": base64.b64encode(PICTURE + b" attached").decode()}
    book = notebooks.notebook(
        notebooks.cell("![](attachment:a)", None, "markdown", attachments={"a": drawing})
    )
    path = tmp_path / "plant.zip"
    async with connect(hub.url, slug, token=TOKEN) as canvas:
        picture, linked = [await canvas.upload(PICTURE + end) for end in (b"", b" linked")]
        await canvas.add_node("picture", node_type="image", data={"blob": picture.hash})
        await canvas.add_node("note", data={"text": f"![](/blob/{linked.hash.upper()})"})
        model = (await canvas.simulation.upload(fmu()))["model"]
        result = (await canvas.simulation.run(model, stop_time=1))["result"]
        blob = await canvas.upload(notebooks.as_file(book))
        notebook = (await canvas.call("notebooks.import", {"blob": blob.hash, "name": "a"}))[
            "notebook"
        ]
        await canvas.files.export_zip(path)
        nodes, edges = dict(canvas.nodes), dict(canvas.edges)

    options = {}
    if target == "cluster":
        postgres, redis, bucket = map(request.getfixturevalue, ("postgres", "redis", "bucket"))
        options = {"database": postgres.new_database(), "redis": redis.url}
        options |= {"blobs": f"s3://blobs/{slug}", "variables": bucket.variables}
    other = start_hub(**options)
    async with connect(other.url, "copy", token=TOKEN, create=True) as copy:
        reply = await copy.files.import_zip(path)
        assert (reply["warnings"], reply["blobs"]) == ([], 6)
        assert ([*copy.nodes], dict(copy.edges)) == ([*nodes], edges)
        assert [copy.nodes[id] for id in nodes if id != notebook] == [
            nodes[id] for id in nodes if id != notebook
        ]
        assert await copy.download(picture.hash) == PICTURE
        assert (await copy.call("blobs.get", {"hash": linked.hash}))["media_type"] == "image/png"
        assert (await copy.simulation.run(model, stop_time=1))["result"] == result
        saved = await copy.call("notebooks.export", {"notebook": notebook})
        assert drawing["image/png"].encode() in await copy.download(saved["blob"])
    assert await is_all_verified(other, "copy")
    assert members(await exported(other, "copy")).keys() == members(path.read_bytes()).keys()


async def test_only_blobs_that_the_workspace_holds_and_uses_leave_it(hub, slug):
    wire, _ = await join(hub, slug), await join(hub, f"{slug}-other")
    foreign = await upload(hub, f"{slug}-other", b"another workspace's")
    await upload(hub, slug, b"unused")
    await wire.do("add_node", {"id": "a", "label": "Plan", "data": {"blob": foreign}})
    content = await exported(hub, slug)
    assert members(content).keys() == {"canvas.json", "manifest.json"}
    (warning,) = (await imported(hub, f"{slug}-copy", content))["warnings"]
    assert "'Plan'" in warning


async def test_json_warns_of_the_blobs_that_are_missing_and_of_no_other_hash(hub, slug):
    wire = await join(hub, slug)
    blob = await upload(hub, slug, PICTURE)
    await wire.do("add_node", {"id": "a", "data": {"text": f"![](/blob/{blob})"}})
    await wire.do("add_node", {"id": "b", "data": {"text": f"SHA-256: {hash_of(b'')}"}})
    for format in ("json", "canvas"):
        content = await exported(hub, slug, format)
        assert (await imported(hub, slug, content, "?replace=true"))["warnings"] == []
        (warning,) = (await imported(hub, f"{slug}-{format}", content))["warnings"]
        assert warning.startswith("1 file (blob) is missing from this workspace, so 'a' will")


async def test_citations_follow_their_pdf_when_its_slug_is_taken(hub, slug):
    await cite(hub, slug, report())
    await cite(hub, other := f"{slug}-other", report(mark="another"))
    reply = await imported(hub, other, await exported(hub, slug), "?replace=true")
    (document,) = (await (await join(hub, other)).call("documents.list", {}))["documents"]
    assert (reply["warnings"], document["slug"]) == ([], "report-2")
    assert await is_all_verified(hub, other)


async def test_a_pdf_that_is_only_cited_comes_along_without_a_node(hub, slug):
    await (await cite(hub, slug, report())).do("remove_node", {"id": "doc:report"})
    copy = f"{slug}-copy"
    assert (await imported(hub, copy, await exported(hub, slug)))["blobs"] == 1
    assert await is_all_verified(hub, copy)
    assert len((await join(hub, copy)).snapshot["nodes"]) == 1


async def test_a_pdf_with_a_password_leaves_locked(hub, slug):
    await cite(hub, slug, pdf := report(password="open"), password="open")
    reply = await imported(hub, copy := f"{slug}-copy", await exported(hub, slug))
    assert (reply["blobs"], "has a password" in reply["warnings"][0]) == (1, True)
    await ingest(hub, await join(hub, copy), pdf, password="open")
    assert await is_all_verified(hub, copy)


@pytest.mark.embedded
async def test_a_blob_that_the_store_has_lost_or_damaged_does_not_spoil_the_rest(start_hub):
    wire = await join(hub := start_hub(), "w")
    lost, damaged, _ = hashes = [await upload(hub, "w", bytes([n]) * 9) for n in range(3)]
    for hash in hashes:
        await wire.do("add_node", {"id": hash[:8], "data": {"blob": hash}})
    (hub.data / "blobs" / lost[:2] / lost[2:]).unlink()
    (hub.data / "blobs" / damaged[:2] / damaged[2:]).write_bytes(b"x" * 9)
    reply = await imported(hub, "copy", await exported(hub, "w"))
    assert (reply["blobs"], reply["warnings"][0][:7]) == (1, "2 files")


async def test_the_command_line_moves_a_zip_larger_than_a_frame(start_hub, tmp_path):
    hub = start_hub(max_frame_bytes=20_000, max_batch_commands=100)
    await join(hub, "a")
    blob = await upload(hub, "a", content := random.Random(1).randbytes(700_000))
    nodes = {f"n{n}": {"label": "x" * 100, "data": {"blob": blob}} for n in range(400)}
    (source := tmp_path / "in.json").write_text(json.dumps({"nodes": nodes}))
    steps = [
        ("import", "a", source),
        ("export", "a", tmp_path / "a.zip"),
        ("import", "b", tmp_path / "a.zip"),
    ]
    for step in steps:
        done = run_hub(*step, url=hub.url, token=TOKEN)
        assert (done.returncode, done.stderr) == (0, "")
    assert [*(await join(hub, "b")).snapshot["nodes"]] == [*nodes]
    assert members(await exported(hub, "b"))[f"blobs/{blob}"] == content
    assert "NODE_EXISTS" in run_hub(*steps[2], url=hub.url, token=TOKEN).stderr
    assert "warning: 1 file" in run_hub("import", "c", source, url=hub.url, token=TOKEN).stderr
    assert [*(hub.data / "blobs/scratch").iterdir()] == []


@pytest.mark.parametrize("folder", ["", "plant/"])
async def test_format_1_imports_also_when_packed_again_in_a_folder(hub, web, slug, folder):
    content = SAMPLE.read_bytes()
    if folder:
        content = packed({folder + name: each for name, each in members(content).items()})
    path, key = f"/api/workspaces/{slug}/import", {"Idempotency-Key": "once"}
    first, second = [(await web.post(path, content=content, headers=key)).json() for _ in range(2)]
    assert (first["nodes"], first["warnings"], second["duplicate"]) == (3, [], True)
    assert (await web.get(f"/blob/{hash_of(PICTURE)}")).content == PICTURE
    assert await is_all_verified(hub, slug)


async def test_a_part_whose_extension_is_disabled_is_left_out_with_a_warning(start_hub):
    hub = start_hub(disabled_extensions="documents")
    reply = await imported(hub, "w", SAMPLE.read_bytes())
    (warning,) = reply["warnings"]
    assert (reply["nodes"], "the extension 'documents'" in warning) == (3, True)
    content = await exported(hub, "w")
    assert members(content).keys() == members(SAMPLE.read_bytes()).keys()
    assert (await imported(hub, "copy", content))["warnings"] == []


async def test_the_manifest_is_written_as_in_the_sample(hub, slug):
    await imported(hub, slug, SAMPLE.read_bytes())
    ours, sample = (members(each) for each in (await exported(hub, slug), SAMPLE.read_bytes()))
    manifest = json.loads(ours["manifest.json"])
    assert [page["page"] for page in manifest["documents"][0].pop("pages")] == [1]
    assert manifest == json.loads(sample["manifest.json"]) | {"yjs": []}


def changed(name, change):
    files = members(SAMPLE.read_bytes())
    return packed(files | {name: change(files[name])})


BLOB = f"blobs/{hash_of(PICTURE)}"
FAULTS = {
    "cut short": lambda: SAMPLE.read_bytes()[:-40],
    "no exported canvas": lambda: packed({"notes.txt": "x"}),
    "another hash": lambda: changed(BLOB, lambda it: it + b"!"),
    "Upgrade": lambda: changed(
        "manifest.json", lambda it: it.replace(b'version":1', b'version":2')
    ),
    "manifest.json is damaged": lambda: changed("manifest.json", lambda it: it[:-1]),
    "missing required field `slug`": lambda: changed(
        "manifest.json", lambda it: it.replace(b'"slug"', b'"other"')
    ),
    "canvas.json is not JSON": lambda: changed("canvas.json", lambda it: it[:-1]),
    "inside itself": lambda: changed("canvas.json", lambda _: '{"nodes": {"a": {"parent": "a"}}}'),
    "max_zip_ratio": lambda: changed(BLOB, lambda _: bytes(65 * 2**20)),
}


@pytest.mark.parametrize("cause", FAULTS)
async def test_a_bad_zip_is_refused_by_its_cause_and_makes_no_workspace(hub, web, slug, cause):
    assert cause in (await imported(hub, slug, FAULTS[cause]()))["message"]
    assert (await web.get(f"/api/workspaces/{slug}/state")).status_code == 404


async def test_a_zip_takes_the_rights_that_json_does(hub, slug):
    await join(hub, slug)
    async with browser(hub, sign("reader", "read", workspace=slug)) as web:
        posted = await web.post(f"/api/workspaces/{slug}/import", content=SAMPLE.read_bytes())
        got = await web.get("/api/workspaces/another/export?format=zip")
    assert [posted.json()["code"], got.json()["code"]] == ["ACCESS_DENIED"] * 2
