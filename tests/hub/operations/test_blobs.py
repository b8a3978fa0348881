import asyncio
import base64
import random
import shutil

import pytest

from hub_client import blocking, connect, errors
from hub_protocol import is_binary_mime
from tests.support.documents import hash_of, upload
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.waiting import until
from tests.support.web import bearer, browser
from tests.support.wire import join

PNG = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


@pytest.fixture
async def wire(hub, slug):
    return await join(hub, slug)


def test_text_is_told_from_binary_by_the_media_type():
    texts = "text/x", "IMAGE/SVG+XML; charset=utf-8", "application/json", "application/geo+json"
    binaries = "image/png", "audio/x+json", "video/mp4", "application/pdf", "font/woff2", ""
    assert not any(map(is_binary_mime, (*texts, "application/x-latex", "application/xhtml+xml")))
    assert all(map(is_binary_mime, binaries))


@pytest.mark.rules("B1")
async def test_a_blob_is_served_whole_in_ranges_and_from_caches(web, wire, slug):
    stored = await web.post(f"/api/workspaces/{slug}/blobs", content=PNG)
    assert stored.json() == {"hash": hash_of(PNG), "size": 264, "media_type": "image/png"}
    whole = await web.get(url := f"/blob/{hash_of(PNG)}")
    assert (whole.content, whole.headers["content-type"]) == (PNG, "image/png")
    assert whole.headers["cache-control"] == "private, max-age=31536000, immutable"
    assert (await web.head(url)).headers["content-length"] == "264"
    assert (await web.get(url, headers={"if-none-match": whole.headers["etag"]})).status_code == 304
    ranges = {"2-5": (2, 6), "260-": (260, 264), "-3": (261, 264), "0-999": (0, 264)}
    for asked, (start, end) in ranges.items():
        part = await web.get(url, headers={"range": f"bytes={asked}"})
        assert (part.status_code, part.content) == (206, PNG[start:end])
        assert part.headers["content-range"] == f"bytes {start}-{end - 1}/264"
    for asked, status in {"264-": 416, "-0": 416, "5-2": 200, "0-1,4-5": 200, "x": 200}.items():
        assert (await web.get(url, headers={"range": f"bytes={asked}"})).status_code == status
    assert (await web.get(url, headers={"range": "bytes=0-1", "if-range": '"x"'})).content == PNG
    named = await web.get(url, params={"name": 'a"\r\nb: é.png'})
    assert named.headers["content-disposition"].endswith("''a%22%0D%0Ab%3A%20%C3%A9.png")


@pytest.mark.rules("B2")
async def test_only_a_reader_of_a_workspace_that_holds_it_gets_it(hub, web, wire, slug):
    hash = await upload(hub, slug, slug.encode(), "text/plain")
    token = sign("eve", "read", "write", workspace=f"{slug}-eve")
    eve = await join(hub, f"{slug}-eve", token=token)
    await eve.do("add_node", {"id": "a", "node_type": "image", "data": {"blob": hash}})
    for operation in ("blobs.get", "blobs.copy"):
        assert (await eve.failure(operation, {"hash": hash}))["code"] == "BLOB_NOT_FOUND"
    refused = await eve.failure("documents.ingest", {"blob": hash, "name": "x"})
    assert refused["code"] == "BLOB_NOT_FOUND"
    for path in (hash, "0" * 64, "..%2Fadmin-token", hash[:-1]):
        assert (await web.get(f"/blob/{path}", headers=bearer(token))).status_code == 404

    await eve.call("blobs.put", {"text": slug, "media_type": "text/csv"})
    reader = bearer(sign("ada", "read", workspace=slug))
    for headers, kind in ((bearer(token), "csv"), (reader, "plain")):
        reply = await web.get(f"/blob/{hash}", headers=headers)
        assert reply.headers["content-type"] == f"text/{kind}; charset=utf-8"
    await web.delete(f"/api/workspaces/{slug}")
    await join(hub, slug)
    assert (await web.get(f"/blob/{hash}", headers=reader)).status_code == 404


async def test_a_text_comes_as_text_in_parts_and_in_its_charset(hub, wire, slug):
    for content, charset in (("é水🐟" * 5, "utf-8"), ("é" * 20, "latin-1"), ("🐟é" * 5, "utf-16")):
        hash = await upload(hub, slug, content.encode(charset), f"text/csv;charset={charset}")
        parts = [{"text": "", "next": 0}]
        while (offset := parts[-1]["next"]) is not None:
            parts.append(
                await wire.call("blobs.get", {"hash": hash, "offset": offset, "max_bytes": 7})
            )
        assert "".join(part["text"] for part in parts) == content
    encoded = base64.b64encode(PNG).decode()
    for media_type in ("image/png", "text/plain", "text/plain; charset=zlib"):
        blob = await wire.call("blobs.put", {"base64": encoded, "media_type": media_type})
        assert (await wire.call("blobs.get", {"hash": blob["hash"]}))["base64"] == encoded
    for bad in ({}, {"base64": "é"}, {"text": "x", "media_type": "a/b\r\nc: d"}):
        assert (await wire.failure("blobs.put", bad))["code"] == "VALIDATION_ERROR"


async def test_the_sdk_streams_a_file_both_ways(hub, slug, tmp_path):
    (path := tmp_path / "data.csv").write_bytes(content := random.Random(1).randbytes(1_500_000))
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        told = []
        blob = await canvas.upload(path, on_progress=lambda *progress: told.append(progress))
        assert (blob.media_type, told[-1]) == ("text/csv", (1_500_000, 1_500_000))
        await canvas.download_to(blob.hash, tmp_path / "copy")
        assert (tmp_path / "copy").read_bytes() == content == await canvas.download(blob.hash)
        with pytest.raises(errors.BlobNotFound):
            await canvas.download_to("0" * 64, tmp_path / "none")
        with pytest.raises(errors.InvalidFile, match="No such file"):
            await canvas.upload(tmp_path / "none")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["copy", "data.csv"]
    with blocking.connect_calls(hub.url, token=TOKEN) as connection:
        assert connection.download(connection.upload(b"", workspace=slug).hash) == b""


async def test_what_is_too_large_or_cut_short_leaves_nothing(start_hub):
    hub = start_hub(max_blob_bytes=600_000)
    wire, scratch = await join(hub, "w"), hub.data / "blobs/scratch"

    async def begin(length):
        reader, writer = await asyncio.open_connection("127.0.0.1", hub.port)
        head = f"Host: localhost\r\nAuthorization: Bearer {TOKEN}\r\nContent-Length: {length}"
        writer.write(f"POST /api/workspaces/w/blobs HTTP/1.1\r\n{head}\r\n\r\n".encode())
        return reader, writer

    reader, writer = await begin(600_001)
    assert b" 413 " in await reader.readline()
    writer.close()

    async def unannounced():
        yield bytes(600_001)

    async with browser(hub) as web:
        refused = await web.post("/api/workspaces/w/blobs", content=unannounced())
        assert refused.json()["details"]["limit"] == "max_blob_bytes"
        assert (await web.post("/api/workspaces/none/blobs", content=b"x")).status_code == 404
        form = await web.post("/api/workspaces/w/blobs", files={"file": b"x"})
        assert "--data-binary" in form.json()["message"]
    for is_crash in (False, True):
        _, writer = await begin(500_000)
        writer.write(bytes(300_000))
        await until(lambda: any(each.stat().st_size for each in scratch.glob("*")))
        if is_crash:
            hub.kill()
            hub.start()
        writer.close()
        await until(lambda: not any(scratch.iterdir()))
    wire = await join(hub, "w")
    assert (await wire.call("blobs.list"))["blobs"] == []

    hash = await upload(hub, "w", PNG)
    (hub.data / "blobs" / hash[:2] / hash[2:]).write_bytes(PNG[::-1])
    done = run_hub("verify", "--data", hub.data)
    assert (done.returncode, f"blob {hash}" in done.stderr) == (1, True)
    shutil.rmtree(hub.data / "blobs" / hash[:2])
    for command in (["verify"], ["backup", hub.data.parent / "hub.zip"]):
        done = run_hub(*command, "--data", hub.data)
        assert (done.returncode, "it is missing" in done.stderr) == (1, True)
    await upload(hub, "w", PNG)
    assert (hub.data / "blobs" / hash[:2] / hash[2:]).read_bytes() == PNG
