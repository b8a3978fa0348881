"""A hub that reads a long PDF and runs a cell that never rests, all on its one core."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

from bench.documents.reports import write_report
from bench.target import HarnessError, Target, started_hub
from hub_client import blocking

_PAGES = 1500
_SPINNING = (
    "n = 0\nwhile True:\n    n += 1\n    if not n % 1_000_000:\n        print(n, flush=True)"
)
_POLL_SECONDS, _POLLS = 0.05, 1200


@cache
def _report() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        return write_report(Path(folder, "long.pdf"), _PAGES, 1).read_bytes()


@contextmanager
def busy_hub() -> Iterator[Target]:
    with started_hub(None, pin=True) as hub:
        assert hub.process is not None
        with blocking.connect(hub.url, "busy", token=hub.token, create=True) as canvas:
            (cell,) = canvas.notebooks.create(sources=[_SPINNING])["cells"]
            canvas.notebooks.execute(cell, wait=False)
            canvas.documents.ingest(_report(), wait=False)
            for _ in range(_POLLS):
                if canvas.nodes[cell].data["outputs"]:
                    break
                time.sleep(_POLL_SECONDS)
            else:
                raise HarnessError("the kernel did not start")
        helpers = hub.process.children(recursive=True)
        try:
            yield hub
        finally:
            for each in helpers:  # They would slow the next server.
                with suppress(psutil.NoSuchProcess):
                    each.kill()


def check_busy(hub: Target) -> None:
    with blocking.connect(hub.url, "busy", token=hub.token) as canvas:
        (document,) = canvas.documents.list()
        if document["status"] != "ingesting":
            raise HarnessError(f"the PDF was {document['status']} before the trial ended")
        queues = [node.data.get("queue") or {} for node in canvas.nodes.values()]
        if not any(entry.get("running") for queue in queues for entry in queue.values()):
            raise HarnessError("the cell stopped before the trial ended")
