"""A worker's end of its socket to the hub. Everything here blocks."""

import socket
import struct
import sys
from collections.abc import Iterator
from typing import IO

LENGTH = struct.Struct(">Q")


def framed(message: bytes) -> bytes:
    return LENGTH.pack(len(message)) + message


def messages_in(file: IO[bytes]) -> Iterator[bytes]:
    """Each message that was `framed`, until the end of the file."""
    while len(head := file.read(LENGTH.size)) == LENGTH.size:
        (length,) = LENGTH.unpack(head)
        if len(message := file.read(length)) < length:
            return
        yield message


class Channel:
    """Iterating gives the hub's messages. It ends when the hub asks the worker to stop, or dies."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._incoming = connection.makefile("rb")

    def __iter__(self) -> Iterator[bytes]:
        try:
            yield from messages_in(self._incoming)
        except ConnectionError:
            return

    def send(self, message: bytes) -> None:
        self._connection.sendall(framed(message))


def open_channel() -> Channel:
    """Call it once, in the worker's main module."""
    connection = socket.socket(fileno=int(sys.argv[1]))
    connection.set_inheritable(False)
    return Channel(connection)
