"""Many WebSockets that only write ready-made frames and read, so one core outpaces any server."""

import os
import select
import socket
import time
from base64 import b64encode
from urllib.parse import urlsplit

from websockets import ClientProtocol, Frame, Opcode, State
from websockets.uri import parse_uri

from bench.target import HarnessError

_CONNECT_SECONDS = 60.0
_PING_HEADER = b"\x89\x04"  # With the four bytes that Python's servers send.
_ANYWHERE = parse_uri("ws://localhost")


def framed(message: bytes | str) -> bytes:
    if isinstance(message, str):
        return Frame(Opcode.TEXT, message.encode()).serialize(mask=True)
    return Frame(Opcode.BINARY, message).serialize(mask=True)


class Member:
    """With `keeps`, what arrives is kept with its time, to be decoded after the run."""

    def __init__(self, connection: socket.socket, *, keeps: bool) -> None:
        self.connection = connection
        self.received = 0
        self.is_closed = False
        self.kept: list[tuple[float, bytes]] | None = [] if keeps else None
        self.unsent = b""
        self.parser = ClientProtocol(_ANYWHERE, state=State.OPEN, max_size=None)
        self._fragments: list[bytes] = []

    def messages(self) -> list[tuple[float, bytes]]:
        """Those that have come whole since it was last asked, each with its time."""
        whole = []
        for arrival, data in self.kept or ():
            self.parser.receive_data(data)
            for frame in self.parser.events_received():
                assert isinstance(frame, Frame)
                if frame.opcode in (Opcode.TEXT, Opcode.BINARY, Opcode.CONT):
                    self._fragments.append(bytes(frame.data))
                    if frame.fin:
                        whole.append((arrival, b"".join(self._fragments)))
                        self._fragments = []
        self.kept = self.kept and []
        return whole


class Crowd:
    """If it `searches_for_pings`, even members whose messages are never parsed answer them."""

    def __init__(
        self, url: str, subprotocol: str | None, *, searches_for_pings: bool = False
    ) -> None:
        self._searches_for_pings = searches_for_pings
        self._address = urlsplit(url)
        self._subprotocol = subprotocol
        self._members: dict[int, Member] = {}
        self._blocked: set[Member] = set()
        self.has_lost_a_member = False
        self._poll = select.epoll()
        self._bytes = bytearray(1024 * 1024)
        self._buffer = memoryview(self._bytes)

    def join(self, path: str, *, keeps: bool = False, url: str | None = None) -> Member:
        """`url` is that of another node of the server."""
        address = urlsplit(url) if url else self._address
        connection = socket.create_connection((address.hostname, address.port), _CONNECT_SECONDS)
        member = self._members[connection.fileno()] = Member(connection, keeps=keeps)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(self._request(path))
        while (end := (reply := connection.recv(4096, socket.MSG_PEEK)).find(b"\r\n\r\n")) < 0:
            if not reply:
                raise HarnessError("the server hung up on a handshake")
        if b" 101 " not in connection.recv(end + 4):
            raise HarnessError(f"the server refused a handshake: {reply[:80]!r}")
        connection.setblocking(False)
        self._poll.register(connection, select.EPOLLIN)
        return member

    def send(self, member: Member, frame: bytes) -> None:
        data = member.unsent + frame
        try:
            member.unsent = data[member.connection.send(data) :]
        except BlockingIOError:
            member.unsent = data
        except OSError:
            member.unsent = b""  # Reading will find it closed.
        if member.unsent:
            self._blocked.add(member)

    def answer_pings(self, member: Member) -> None:
        """Those among its messages so far. The hub hangs up on the others after 40 s."""
        if pongs := b"".join(member.parser.data_to_send()):
            self.send(member, pongs)

    def read(self, patience: float, most: int = 64) -> int:
        """Returns how many had something. `most` bounds how long the caller's schedule waits."""
        if self._blocked:
            blocked, self._blocked = self._blocked, set()
            for member in blocked:
                self.send(member, b"")
        ready, buffer = self._poll.poll(patience, most), self._buffer
        for descriptor, _ in ready:
            member = self._members[descriptor]
            try:
                size = member.connection.recv_into(buffer)
            except ConnectionError:
                size = 0
            member.received += size
            if not size:
                member.is_closed = self.has_lost_a_member = True
                self._poll.unregister(descriptor)
            elif member.kept is not None:
                member.kept.append((time.perf_counter(), bytes(buffer[:size])))
            if size and self._searches_for_pings:
                self._search_for_pings(member, size)
        return len(ready)

    def close(self) -> None:
        self._poll.close()
        for member in self._members.values():
            member.connection.close()

    def _search_for_pings(self, member: Member, size: int) -> None:
        """Other data may look like one, but a pong that nobody asked for is legal."""
        at = -1
        while 0 <= (at := self._bytes.find(_PING_HEADER, at + 1, size)) <= size - 6:
            pong = Frame(Opcode.PONG, self._bytes[at + 2 : at + 6])
            self.send(member, pong.serialize(mask=True))

    def _request(self, path: str) -> bytes:
        lines = [
            f"GET {path} HTTP/1.1",
            f"Host: {self._address.netloc}",
            "Connection: Upgrade",
            "Upgrade: websocket",
            "Sec-WebSocket-Version: 13",
            f"Sec-WebSocket-Key: {b64encode(os.urandom(16)).decode()}",
            *([f"Sec-WebSocket-Protocol: {self._subprotocol}"] if self._subprotocol else []),
        ]
        return "\r\n".join([*lines, "", ""]).encode()
