"""Ingest through a real hub, which shares one core with its workers."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from statistics import median, quantiles

import psutil

from bench.crowd import Crowd
from bench.documents.reports import write_report
from bench.scale.measures import Figures
from bench.scale.probe import Probe
from bench.target import HarnessError, Target, hub_on
from hub_client import blocking
from hub_protocol import MSGPACK

_SLUG = "papers"
_PAUSE_SECONDS = 0.02
_QUIET_EDITS = 200
_PARTS = 5


def beside_pdfplumber(folder: Path, files: Sequence[Path]) -> Figures:
    """They take turns, file by file, after a warm-up. The hub's time is from upload to gold."""
    warm_up, pages, ours, theirs = write_report(folder / "warm-up.pdf", 2, 0), 0, 0.0, 0.0
    with hub_on(folder, pin=True, pdf_workers="1") as hub, _joined(hub) as canvas:
        canvas.documents.ingest(warm_up)
        _extract_tables(warm_up)
        for file in files:
            began = time.perf_counter()
            pages += canvas.documents.ingest(file)["page_count"]
            between = time.perf_counter()
            _extract_tables(file)
            ours, theirs = ours + between - began, theirs + time.perf_counter() - between
    return {
        "pages": pages,
        "hub, pages a second": pages / ours,
        "pdfplumber, pages a second": pages / theirs,
        "hub to pdfplumber": theirs / ours,
    }


def long_document(folder: Path, pages: int) -> Figures:
    """Memory through one ingest, the time of edits beside it, and then of a search."""
    file = write_report(folder / "long.pdf", pages, 1)
    peaks: dict[int, tuple[int, int]] = {}
    with (
        hub_on(folder, pin=True) as hub,
        _joined(hub) as canvas,
        closing(Crowd(hub.url, MSGPACK.subprotocol)) as crowd,
        ThreadPoolExecutor(1) as beside,
    ):
        probe, part, busy = Probe(crowd, hub), 0, []

        def edit() -> float:
            probe.rest(_PAUSE_SECONDS)
            return probe.edit() * 1000

        def note_progress(done: int, _: int) -> None:
            nonlocal part
            part = min(done * _PARTS // pages, _PARTS - 1)

        quiet, began = [edit() for _ in range(min(_QUIET_EDITS, pages))], time.perf_counter()
        ingesting = beside.submit(canvas.documents.ingest, file, on_progress=note_progress)
        while not ingesting.done():
            busy.append(edit())
            own, workers = zip(peaks.get(part, (0, 0)), _memory_of(hub), strict=True)
            peaks[part] = max(own), max(workers)
        seconds, document = time.perf_counter() - began, ingesting.result()
        if document["tables"] != pages:
            raise HarnessError(f"{document['tables']} tables were found on {pages} pages")
        searches = [_search_time(canvas, document["slug"], n) for n in range(1, min(pages, 20) + 1)]
    figures = {"long document, pages": pages, "long document, pages a second": pages / seconds}
    for number, (own_peak, workers_peak) in peaks.items():
        figures[f"hub memory in part {number + 1} of {_PARTS}, MB"] = own_peak / 1e6
        figures[f"worker memory in part {number + 1} of {_PARTS}, MB"] = workers_peak / 1e6
    for name, times in (("quiet edit", quiet), ("edit during ingest", busy)):
        figures[f"{name} p50, ms"] = median(times)
        figures[f"{name} p99, ms"] = quantiles(times * 2, n=100, method="inclusive")[-1]
    return figures | {"search p50, ms": median(searches), "search max, ms": max(searches)}


def _joined(hub: Target) -> blocking.BlockingClient:
    return blocking.connect(hub.url, _SLUG, token=hub.token, create=True)


def _extract_tables(file: Path) -> None:
    import pdfplumber  # Here, as it is slow to load.

    with pdfplumber.open(file) as pdf:
        for page in pdf.pages:
            page.extract_tables()
            page.close()


def _memory_of(hub: Target) -> tuple[int, int]:
    assert hub.process is not None
    workers = 0
    for child in hub.process.children():
        with suppress(psutil.NoSuchProcess):
            workers += child.memory_info().rss
    return hub.process.memory_info().rss, workers


def _search_time(canvas: blocking.BlockingClient, slug: str, page: int) -> float:
    words = canvas.documents.regions(slug, page=page, kind="paragraph")[0]["text"].split()
    began = time.perf_counter()
    if not canvas.documents.search(" ".join(words[:2])):
        raise HarnessError(f"the first words of page {page} were not found")
    return (time.perf_counter() - began) * 1000
