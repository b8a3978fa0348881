"""A worker process. Its arguments are its socket, and its limits in bytes and in seconds."""

import logging
import math
import os
import resource
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from hub.extensions.documents.pdf import requests
from hub.extensions.documents.pdf.document import Pdf
from hub.extensions.documents.pdf.markdown import markdown
from hub.extensions.documents.pdf.records import PageRow, page_from, row_of
from hub.extensions.documents.pdf.requests import Opened, Refusal, Request, framed, messages_in
from hub_protocol import HubError
from hub_protocol.errors import IngestFailed, StorageUnavailable

logger = logging.getLogger("hub")

# More would starve it on a busy machine, until it met its time limit.
_NICENESS = 5
# Then others get a turn, and progress is stored and shown.
_BATCH_SECONDS = 0.4
_ALARM_GRACE = 2


class _Desk:
    """It keeps the last file open."""

    def __init__(self) -> None:
        self._path = ""
        self._pdf: Pdf | None = None

    def answer(self, request: Request) -> Any:
        match request:
            case requests.Open(path, password, decrypted):
                with Pdf(Path(path), password) as pdf:
                    if pdf.needs_password:
                        pdf.save_decrypted(Path(decrypted))
                    return Opened(pdf.page_count, pdf.needs_password)
            case requests.Read(path, numbers):
                return self._read(path, numbers)
            case requests.Render(path, number, scale, bbox):
                return self._opened(path).render(number, scale, bbox)
            case requests.Polish(pages, heading_sizes, target):
                with Path(pages).open("rb") as source, Path(target).open("xb") as file:
                    regions = (page_from(each).regions for each in messages_in(source))
                    file.writelines(map(str.encode, markdown(regions, heading_sizes)))
                return None

    def _read(self, path: str, numbers: list[int]) -> list[PageRow]:
        rows, deadline = [], time.monotonic() + _BATCH_SECONDS
        for number in numbers:
            rows.append(row_of(self._opened(path).read(number)))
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


def _refusal_for(error: Exception, memory: int) -> Refusal:
    if isinstance(error, MemoryError):
        message = f"reading the PDF takes too much memory: the limit pdf_memory_bytes is {memory}"
        error = IngestFailed(message, {"cause": "memory"})
    elif isinstance(error, OSError) and error.strerror:
        error = StorageUnavailable(f"the hub's blob store failed: {error.strerror}")
    if not isinstance(error, HubError):
        logger.error("a worker failed on a PDF", exc_info=error)
        error = IngestFailed("the hub failed on this PDF; see its log", {"cause": "crash"})
    return Refusal(error.code, error.message, error.details)


def _serve(descriptor: int, memory: int, seconds: float) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)-7s %(message)s")
    os.nice(_NICENESS)
    # A core dump could hold a password.
    for kind, most in ((resource.RLIMIT_DATA, memory), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError, OSError):  # It is lower already.
            resource.setrlimit(kind, (most, most))
    desk, decode = _Desk(), msgspec.msgpack.Decoder(Request).decode
    with socket.socket(fileno=descriptor) as line, line.makefile("rb") as incoming:
        for message in messages_in(incoming):
            signal.alarm(math.ceil(seconds) + _ALARM_GRACE)  # In case the hub has been killed.
            answer: tuple[Refusal | None, Any]
            try:
                answer = None, desk.answer(decode(message))
            except Exception as error:
                answer = _refusal_for(error, memory), None
            signal.alarm(0)
            line.sendall(framed(msgspec.msgpack.encode(answer)))


if __name__ == "__main__":
    with suppress(ConnectionError):
        _serve(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
