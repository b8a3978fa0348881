"""The hub as a process of its own: socket, logs, signals and tuning."""

import asyncio
import ctypes
import gc
import logging
import platform
import resource
import signal
import socket
import sys
from contextlib import suppress
from functools import partial

import uvicorn
import uvloop

from hub.app import Hub
from hub.gateways.connections import BoundedHttp, Connections
from hub.gateways.websocket.direct_socket import DirectSocket
from hub.gateways.websocket.read_batch import ReadBatch
from hub.jobs.tasks import BackgroundTasks
from hub.limits.executor import FairExecutor
from hub.limits.garbage import collect_when_memory_grows
from hub.local_hub import http_url, local_url
from hub.settings import Settings
from hub.storage.data_folder import DataFolder

logger = logging.getLogger("hub")

_BACKLOG = 4096
_UNSENT_IN_KERNEL = 256 * 1024
# Where no hard limit is stated, as on macOS, the system refuses a high one all the same.
_OPEN_FILES_TO_TRY = (10_240, 24_576, 1024 * 1024)
# A callback of the event loop waits this long for each thread that computes.
_SWITCH_SECONDS = 0.0005
# M_MMAP_THRESHOLD and M_TRIM_THRESHOLD.
_MALLOC_OPTIONS = {-3: 2 * 1024 * 1024, -1: 8 * 1024 * 1024}


class CannotListen(Exception):
    """The address is taken, or is not this machine's."""


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, hub: Hub) -> None:
        super().__init__(config)
        self._hub = hub

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # uvicorn would cut the sockets first, with acknowledgements still unsent.
        logger.info(
            "shutting down: finishing the commands already received, then telling clients to "
            "reconnect"
        )
        await self._hub.drain()
        await super().shutdown(sockets)


def serve(settings: Settings) -> None:
    """Run until SIGTERM or SIGINT."""
    _set_up_logging(settings)
    _tune_process()
    uvloop.run(_serve(settings))


async def _serve(settings: Settings) -> None:
    hub, connections, reads = Hub(settings), Connections(), ReadBatch()
    asyncio.get_running_loop().set_default_executor(FairExecutor(24, "hub", each=6))
    config = uvicorn.Config(
        hub,
        lifespan="off",
        http=partial(BoundedHttp, connections, settings.limits),  # type: ignore[arg-type]
        ws=partial(DirectSocket, connections, reads),  # type: ignore[arg-type]
        ws_max_size=settings.max_frame_bytes,
        # Compression keeps state for each socket, so a patch could not be built once for all.
        ws_per_message_deflate=False,
        log_config=None,
        access_log=False,
        server_header=False,
        backlog=_BACKLOG,
        timeout_graceful_shutdown=5,
    )
    server = _Server(config, hub)
    if settings.database is None:
        _stop_on_signals(server)
    else:  # Its start may wait long for the database, and is all transactions: a signal may end it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    async with hub:
        connections.accounts = hub.accounts
        _stop_on_signals(server)
        listener = await asyncio.to_thread(_listen, settings.host, settings.port)
        port = listener.getsockname()[1]
        hub.listens_at(url := local_url(settings.host, port))
        await _announce(settings, url)
        # After the first start only a person at a terminal is shown the token, and never a log.
        may_show = hub.is_first_start or sys.stdout.isatty()
        page = await hub.first_page(signs_in=may_show and not settings.token)
        print(
            f"Canvas Hub is listening on {http_url(settings.host, port)}\nOpen {url}{page}\n",
            end="",
            flush=True,
        )
        (tasks := BackgroundTasks("garbage collection")).start(collect_when_memory_grows())
        try:
            await server.serve([listener])
        finally:
            await tasks.close()
            await reads.close()
            await _announce(settings, None)
    logger.info("stopped")


def _stop_on_signals(server: _Server) -> None:
    """uvicorn takes them over while it serves, and then raises them again for these handlers."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))


async def _announce(settings: Settings, url: str | None) -> None:
    if settings.database is None:  # A server of a cluster has no data folder.
        await asyncio.to_thread(DataFolder(settings.data).announce, url)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except OSError as error:
        raise CannotListen(f"cannot listen on {host}:{port}: {error.strerror}") from None
    # Or the kernel takes megabytes for each slow reader, and hides for minutes that it reads.
    with suppress(AttributeError, OSError):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_IN_KERNEL)
    return listener


def _set_up_logging(settings: Settings) -> None:
    # Libraries stay at WARNING: below it they log URLs and frames, which hold tokens.
    logging.basicConfig(
        stream=sys.stderr, level=logging.WARNING, format="%(asctime)s %(levelname)-7s %(message)s"
    )
    logger.setLevel(settings.log_level.upper())
    logging.getLogger("uvicorn.error").addFilter(_is_our_fault)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """uvicorn logs a traceback for a text message that is not UTF-8, and tells its sender too."""
    return not str(record.msg).startswith("Invalid UTF-8 sequence")


def _tune_process() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in _OPEN_FILES_TO_TRY if hard == resource.RLIM_INFINITY else [hard]:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
    sys.setswitchinterval(_SWITCH_SECONDS)
    if (
        platform.libc_ver()[0] == "glibc"
    ):  # Or each thread would keep the large buffers it has used.
        for option, size in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, size)
    # Nearly all garbage here goes by reference count, so frequent collections only add pauses.
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)
