"""Getting files into a hub."""

import hashlib

from tests.support.waiting import until, until_answer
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


async def ended(wire, slug):
    async def document():
        found = await wire.call("documents.get", {"slug": slug})
        return found["status"] != "ingesting" and found

    return await until_answer(document)


_GATED = """
import os, pathlib, sys, time

if "hub.extensions.documents.pdf.worker" in sys.orig_argv:
    from hub.extensions.documents.pdf.document import Pdf

    here, read = pathlib.Path(__file__).parent, Pdf.read

    def gated(pdf, number):
        with (here / "read").open("a") as log:
            print(number, file=log)
        while number >= int(os.readlink(here / "gate")):
            time.sleep(0.01)
        return read(pdf, number)

    Pdf.read = gated
"""


class Gate:
    """Holds the workers of a hub with these `variables` at a page. At first that is the first."""

    def __init__(self, folder):
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(_GATED)
        (folder / "read").touch()
        self.variables = {"PYTHONPATH": str(folder)}
        self._folder, self._arrivals = folder, {}
        self.hold_at(1)

    async def reached(self, page):
        """Lets them read up to this page, and waits until one more has come to it."""
        arrivals = self._arrivals[page] = self._arrivals.get(page, 0) + 1
        self.hold_at(page)
        await until(lambda: self.pages_read().count(page) >= arrivals)

    def open(self):
        self.hold_at(10**9)

    def pages_read(self):
        return [*map(int, (self._folder / "read").read_text().split())]

    def hold_at(self, page):
        (self._folder / "next").symlink_to(str(page))
        (self._folder / "next").replace(self._folder / "gate")
