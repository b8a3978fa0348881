"""The same work in each server's protocol: join a room, add a node of one's own, and move it.

A move's `x` is its number in the run, which is how a watcher tells what has arrived.
"""

import json
import urllib.error
import urllib.request
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import count
from typing import Any

from pycrdt import Decoder, Doc, Map, create_sync_message, create_update_message, write_var_uint

from bench.target import Target
from bench.workload import node_id
from hub_protocol import MSGPACK, frames, new_id

Message = bytes | str
# Gives the `x` of each move in a message.
Watcher = Callable[[bytes], Iterable[float]]

UNMOVED = -1.5

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Dialect(ABC):
    subprotocol: str | None = None

    def __init__(self, target: Target) -> None:
        self._target = target

    def path(self, room: str) -> str:
        return f"/{room}"

    @abstractmethod
    def greeting(self, room: str, editors: int) -> list[Message]: ...

    def keepalive(self, room: str) -> list[Message]:
        """What a client that makes no edits must send now and then."""
        return []

    @abstractmethod
    def edits(self, room: str, editor: int, places: Iterable[float]) -> Iterator[Message]:
        """What adds the editor's node, and then a move to each place."""

    @abstractmethod
    def watcher(self) -> Watcher: ...


class Hub(Dialect):
    subprotocol = MSGPACK.subprotocol

    def path(self, room: str) -> str:
        return f"/ws/{room}"

    def greeting(self, room: str, editors: int) -> list[Message]:
        return [MSGPACK.encode(frames.Hello(token=self._target.token_for(room), create=True))]

    def edits(self, room: str, editor: int, places: Iterable[float]) -> Iterator[Message]:
        def command(name: str, x: float) -> bytes:
            payload = {"id": node_id(editor), "x": x, "y": -x}
            return MSGPACK.encode(frames.Submit(id=new_id(), name=name, payload=payload, round=0))

        yield command("add_node", UNMOVED)
        yield from (command("move_node", x) for x in places)

    def watcher(self) -> Watcher:
        return lambda data: (e["payload"]["x"] for e in MSGPACK.decode(data).get("events", ()))


class YWebsocket(Dialect):
    """The canvas is a Y.Map with an entry for each node."""

    def greeting(self, room: str, editors: int) -> list[Message]:
        return [self._addressed(room, create_sync_message(Doc[Any]()))]

    def edits(self, room: str, editor: int, places: Iterable[float]) -> Iterator[Message]:
        document, updates = Doc[Any](client_id=2**31 + editor), list[bytes]()
        nodes = document.get("nodes", type=Map)
        watching = document.observe(lambda event: updates.append(event.update))
        for x in (UNMOVED, *places):
            # As plain data, which costs a server less than a shared map inside the map.
            with document.transaction() as transaction:
                nodes.integrated.insert(transaction._txn, node_id(editor), {"x": x, "y": -x})
        document.unobserve(watching)
        return (self._addressed(room, create_update_message(each)) for each in updates)

    def watcher(self) -> Watcher:
        document = Doc[Any]()
        nodes = document.get("nodes", type=Map)

        def moves_in(data: bytes) -> list[float]:
            message, changes = self._opened(data), list[Any]()
            if message.read_var_uint() == 0 and message.read_var_uint() != 0:
                watching = nodes.observe(lambda event: changes.extend(event.keys.values()))
                document.apply_update(message.read_message() or b"")
                nodes.unobserve(watching)
            return [each["newValue"]["x"] for each in changes]

        return moves_in

    def _addressed(self, room: str, message: bytes) -> bytes:
        return message

    def _opened(self, data: bytes) -> Decoder:
        return Decoder(data)


class HubYjs(YWebsocket):
    def path(self, room: str) -> str:
        """It also makes the workspace and the node that the document belongs to."""
        token = self._target.token_for(room)
        if room not in self._rooms:
            self._rooms.add(room)
            for route, body in (("", {"slug": room}), (f"/{room}/nodes", {"id": "doc"})):
                url, headers = (
                    f"{self._target.url}/api/workspaces{route}",
                    {"Authorization": f"Bearer {token}"},
                )
                with suppress(urllib.error.HTTPError):  # Another driver has made it.
                    _DIRECT.open(
                        urllib.request.Request(url, json.dumps(body).encode(), headers)
                    ).close()
        return f"/yjs/{room}/doc/canvas?token={token}"

    @cached_property
    def _rooms(self) -> set[str]:
        return set()


class Hocuspocus(YWebsocket):
    def greeting(self, room: str, editors: int) -> list[Message]:
        empty_token = b"\x02\x00\x00"
        return [self._addressed(room, empty_token), *super().greeting(room, editors)]

    def keepalive(self, room: str) -> list[Message]:
        return super().greeting(room, 0)

    def _addressed(self, room: str, message: bytes) -> bytes:
        return write_var_uint(len(room)) + room.encode() + message

    def _opened(self, data: bytes) -> Decoder:
        return Decoder(data[1 + data[0] :])


class Tldraw(Dialect):
    """A node is a frame, the simplest shape of the default schema."""

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        with _DIRECT.open(target.url) as reply:
            self._schema = json.load(reply)

    def greeting(self, room: str, editors: int) -> list[Message]:
        connect = {"type": "connect", "connectRequestId": new_id(), "lastServerClock": 0}
        return [_text(connect | {"protocolVersion": 8, "schema": self._schema})]

    def keepalive(self, room: str) -> list[Message]:
        return [_text({"type": "ping"})]

    def edits(self, room: str, editor: int, places: Iterable[float]) -> Iterator[Message]:
        id, clock = f"shape:{node_id(editor)}", count()
        shape = {
            "id": id,
            "typeName": "shape",
            "type": "frame",
            "parentId": "page:page",
            "x": UNMOVED,
            "y": 0,
            "rotation": 0,
            "index": "a1",
            "isLocked": False,
            "opacity": 1,
            "meta": {},
            "props": {"w": 200, "h": 120, "name": "", "color": "black"},
        }
        moves = (["patch", {"x": ["put", x], "y": ["put", -x]}] for x in places)
        for change in (["put", shape], *moves):
            yield _text({"type": "push", "clientClock": next(clock), "diff": {id: change}})

    def watcher(self) -> Watcher:
        def moves_in(data: bytes) -> Iterator[float]:
            message = json.loads(data)
            for each in message.get("data", [message]):
                for kind, change in each.get("diff", {}).values():
                    if kind == "patch":
                        yield change["x"][1]

        return moves_in


class ShareDb(Dialect):
    """A node is a document, so that editors never conflict. Moves name no version, and pipeline."""

    def greeting(self, room: str, editors: int) -> list[Message]:
        nodes = [node_id(each) for each in range(editors)]
        return [_text({"a": "hs", "protocol": 1}), _text({"a": "bs", "c": room, "b": nodes})]

    def edits(self, room: str, editor: int, places: Iterable[float]) -> Iterator[Message]:
        create: dict[str, Any] = {"create": {"type": "json0", "data": {"x": UNMOVED, "y": 0}}}
        moves = ({"op": [{"p": ["x"], "oi": x}, {"p": ["y"], "oi": -x}]} for x in places)
        for number, change in enumerate((create, *moves), 1):
            yield _text({"a": "op", "c": room, "d": node_id(editor), "seq": number, **change})

    def watcher(self) -> Watcher:
        return lambda data: (each["oi"] for each in json.loads(data).get("op", ())[:1])


def _text(message: object) -> str:
    return json.dumps(message, separators=(",", ":"))
