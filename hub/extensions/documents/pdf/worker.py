"""The process that opens, reads and draws PDFs for the hub."""

import logging
import math
import os
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from hub.api.workers import limit_memory, lower_priority, messages_in, open_channel
from hub.extensions.documents.pdf import messages
from hub.extensions.documents.pdf.document import Pdf
from hub.extensions.documents.pdf.earlier import superseding
from hub.extensions.documents.pdf.markdown import markdown
from hub.extensions.documents.pdf.messages import Failure, Opened, Request, WorkerLimits
from hub.extensions.documents.pdf.records import READER, PageRow, page_from, row_of
from hub_protocol import HubError
from hub_protocol.errors import IngestFailed, StorageUnavailable

logger = logging.getLogger("hub")

# Then others get a turn, and progress is stored and shown.
_BATCH_SECONDS = 0.4
_ALARM_GRACE = 2


class _RequestHandler:
    """It keeps the last file open."""

    def __init__(self) -> None:
        self._path = ""
        self._pdf: Pdf | None = None

    def handle(self, request: Request) -> Any:
        match request:
            case messages.Open(path, password, decrypted):
                with Pdf(Path(path), password) as pdf:
                    if pdf.needs_password:
                        pdf.save_decrypted(Path(decrypted))
                    return Opened(pdf.page_count, pdf.needs_password)
            case messages.Read(path, numbers, stored):
                return self._read(path, numbers, stored)
            case messages.ReadTable(path, number, asked):
                pdf = self._opened(path)
                return pdf.read_table(number, asked.bbox, asked.columns, asked.header_rows)
            case messages.Render(path, number, scale, bbox):
                return self._opened(path).render(number, scale, bbox)
            case messages.WriteMarkdown(pages, heading_sizes, target):
                with Path(pages).open("rb") as source, Path(target).open("xb") as file:
                    regions = (page_from(each).regions for each in messages_in(source))
                    file.writelines(map(str.encode, markdown(regions, heading_sizes)))
                return None

    def _read(self, path: str, numbers: list[int], stored: dict[int, bytes]) -> list[PageRow]:
        rows, deadline = [], time.monotonic() + _BATCH_SECONDS
        for number in numbers:
            page = replace(self._opened(path).read(number), reader=READER)
            if number in stored:
                page = superseding(page_from(stored[number]), page)
            rows.append(row_of(page))
            if time.monotonic() > deadline:
                break
        return rows

    def _opened(self, path: str) -> Pdf:
        if self._pdf is None or path != self._path:
            if self._pdf is not None:
                self._pdf.close()
                self._pdf = None
            self._pdf, self._path = Pdf(Path(path), None), path
        return self._pdf


def _failure_for(error: Exception, limits: WorkerLimits) -> Failure:
    if isinstance(error, MemoryError):
        limit = f"The limit pdf_memory_bytes is {limits.memory_bytes}."
        message = f"Reading the PDF takes too much memory. {limit}"
        error = IngestFailed(message, {"cause": "memory"})
    elif isinstance(error, OSError) and error.strerror:
        error = StorageUnavailable(f"The hub's blob store failed: {error.strerror}.")
    if not isinstance(error, HubError):
        logger.error("a worker failed on a PDF", exc_info=error)
        error = IngestFailed(
            "The hub failed to read this PDF. Its log says why.", {"cause": "crash"}
        )
    return Failure(error.code, error.message, error.details)


def _serve() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)-7s %(message)s")
    lower_priority(os.getpid())
    channel, handler = open_channel(), _RequestHandler()
    decode = msgspec.msgpack.Decoder(tuple[WorkerLimits, Request]).decode
    for message in channel:
        limits, request = decode(message)
        limit_memory(limits.memory_bytes)
        signal.alarm(math.ceil(limits.seconds) + _ALARM_GRACE)  # In case the hub has been killed.
        reply: tuple[Failure | None, Any]
        try:
            reply = None, handler.handle(request)
        except Exception as error:
            reply = _failure_for(error, limits), None
        signal.alarm(0)
        channel.send(msgspec.msgpack.encode(reply))


if __name__ == "__main__":
    with suppress(ConnectionError):
        _serve()
