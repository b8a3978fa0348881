"""A client that does what no SDK would, and notes how each request ended and what it cost."""

import asyncio
import json
import socket
from collections import Counter
from collections.abc import Awaitable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, TypeVar
from urllib.parse import urlsplit

import httpx2
import msgspec
from websockets import ConnectionClosed, InvalidStatus, Subprotocol
from websockets.asyncio.client import ClientConnection, connect

from bench.target import HarnessError, Target
from hub_protocol import JSON, new_id
from hub_protocol.codecs import CODECS
from hub_protocol.values import JsonObject

_T = TypeVar("_T")

SERVED, UNREAD = "served", "left unread"
_ENDINGS = ("ack", "reject", "error", "call.completed", "call.error")
_SMALL_WINDOW = 4096


class Client:
    """`outcomes` counts requests by `SERVED`, `UNREAD`, a limit's name or an error's code."""

    def __init__(self, hub: Target) -> None:
        self.hub = hub
        self.outcomes = Counter[str]()
        self.most_cpu = 0.0
        self.writer = hub.token_for("*", "noisy", "read write execute")
        self.reader = hub.token_for("*", "noisy", "read")
        self.nobody = hub.token_for("*", "noisy", "")
        self._port = urlsplit(hub.url).port
        self._transports: list[asyncio.WriteTransport] = []
        limits = httpx2.Limits(max_connections=None)
        self._http = httpx2.AsyncClient(
            base_url=hub.url, timeout=120, trust_env=False, limits=limits
        )

    async def close(self) -> None:
        self.hang_up()
        await self._http.aclose()

    def hang_up(self) -> None:
        while self._transports:
            self._transports.pop().abort()

    @contextmanager
    def measured(self, requests: int = 1) -> Iterator[None]:
        """Of requests that are sent together, only the mean cost can be known."""
        before = self.hub.cpu()
        yield
        self.most_cpu = max(self.most_cpu, (self.hub.cpu() - before) / requests)

    async def together(self, requests: Iterable[Awaitable[_T]]) -> list[_T]:
        with self.measured(len(requests := [*requests])):
            return await asyncio.gather(*requests)

    def note(self, answer: JsonObject) -> bool:
        limit = (answer.get("details") or {}).get("limit")
        self.outcomes[outcome := limit or answer.get("code", SERVED)] += 1
        return bool(outcome == SERVED)

    async def post(self, path: str, body: bytes | JsonObject, token: str) -> Any:
        content = body if isinstance(body, bytes) else JSON.encode(body)
        headers = {"authorization": f"Bearer {token}"}
        reply = await self._http.post(path, content=content, headers=headers)
        self.note({} if reply.is_success else reply.json())
        return reply.json()

    async def status_of(self, path: str) -> int:
        return (await self._http.get(path, headers={"connection": "close"})).status_code

    async def open(self) -> asyncio.StreamWriter:
        """A connection that is never read."""
        _, writer = await asyncio.open_connection(sock=await self._dial(_SMALL_WINDOW))
        writer.transport.pause_reading()  # type: ignore[attr-defined]
        self._transports.append(writer.transport)
        return writer

    async def get_unread(self, path: str) -> None:
        head = f"GET {path} HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer {self.reader}"
        (await self.open()).write(head.encode() + b"\r\n\r\n")
        self.outcomes[UNREAD] += 1

    async def greet(
        self, slug: str, token: str, codec: str = "json", *, reads: bool = True, **hello: Any
    ) -> ClientConnection:
        ws = await connect(
            f"ws://localhost/ws/{slug}".removesuffix("/"),
            sock=await self._dial(None if reads else _SMALL_WINDOW),
            subprotocols=[Subprotocol(f"hub.v1.{codec}")],
            max_size=None,
            max_queue=None,
            ping_interval=None,
            open_timeout=120,
            compression=None,
        )
        self._transports.append(ws.transport)
        if not reads:
            ws.transport.pause_reading()
            self.outcomes[UNREAD] += 1
        frame = {"type": "hello", "token": token, "texts": False, "edits": True, **hello}
        await ws.send(CODECS[codec].encode(frame), text=codec == "json")
        return ws

    async def join(self, slug: str, token: str | None = None) -> ClientConnection | None:
        """It returns once it has the whole snapshot, or None if it was refused."""
        try:
            ws = await self.greet(slug, token or self.writer, create=True)
        except InvalidStatus as refusal:
            self.note(json.loads(refusal.response.body))
            return None
        while (frame := _decode(await ws.recv(False))).type != "error":
            if frame.type == "snapshot" and not frame.more:
                return ws if self.note({}) else None
        self.note(frame.answer())
        return None

    async def member(self, slug: str) -> ClientConnection:
        if (ws := await self.join(slug)) is None:
            raise HarnessError(f"could not join {slug}: {dict(self.outcomes)}")
        return ws

    async def answer(self, ws: ClientConnection) -> bool:
        """Whether the next request to end was served."""
        codec = CODECS["json" if ws.subprotocol == JSON.subprotocol else "msgpack"]
        with suppress(ConnectionClosed):
            while (frame := _decode(await ws.recv(False), codec.name)).type not in _ENDINGS:
                pass
            return self.note(frame.answer())
        return self.note({"code": "cut off"})

    async def do(
        self, ws: ClientConnection, name: str, payload: Any = None, *, is_measured: bool = True
    ) -> bool:
        frame = command(name, payload)
        with self.measured() if is_measured else nullcontext():
            await ws.send(frame, text=True)
            return await self.answer(ws)

    async def batch(self, ws: ClientConnection, name: str, payloads: Iterable[Any]) -> bool:
        commands = [{"name": name, "payload": payload} for payload in payloads]
        return await self.do(ws, "batch", {"commands": commands})

    async def _dial(self, window: int | None) -> socket.socket:
        sock = socket.socket()
        sock.setblocking(False)
        if window is not None:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
        await asyncio.get_running_loop().sock_connect(sock, ("127.0.0.1", self._port))
        return sock


def command(name: str, payload: Any = None) -> bytes:
    fields = {"id": new_id(), "name": name, "payload": payload or {}, "ack": True}
    return JSON.encode({"type": "command", **fields})


def request(operation: str, input: Any, id: str | None = None) -> JsonObject:
    fields = {"requestId": id or new_id(), "operationId": operation, "input": input}
    return {"type": "call.requested", **fields}


class _Frame(msgspec.Struct):
    """The little that is needed of one, so that a large patch costs this process little."""

    type: str
    more: bool = False
    code: str = SERVED
    details: Any = None

    def answer(self) -> JsonObject:
        return {"code": self.code, "details": self.details}


def _decode(data: Any, codec: str = "json") -> _Frame:
    frame: _Frame = getattr(msgspec, codec).decode(data, type=_Frame)
    return frame
