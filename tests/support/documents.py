"""Getting files into a hub."""

import hashlib

from tests.support.web import browser


def hash_of(content):
    return hashlib.sha256(content).hexdigest()


async def upload(hub, slug, content, media_type=None):
    async with browser(hub) as web:
        headers = {"content-type": media_type} if media_type else {}
        reply = await web.post(f"/api/workspaces/{slug}/blobs", content=content, headers=headers)
    assert reply.status_code == 201, reply.text
    return reply.json()["hash"]


async def ingest(hub, wire, content, name="report.pdf", **fields):
    blob = await upload(hub, wire.snapshot["meta"]["slug"], content)
    return await wire.call("documents.ingest", {"blob": blob, "name": name, **fields})


async def stages(wire):
    events = (await wire.call("history.events", {"limit": 1000}))["events"]
    return [each["type"] for each in events if each["type"].startswith("Doc")]


async def first_table(wire, slug="report"):
    return (await wire.call("documents.regions", {"slug": slug, "kind": "table"}))["regions"][0]
