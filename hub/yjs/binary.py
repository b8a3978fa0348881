"""The numbers and strings of Yjs's binary encoding."""

from collections.abc import Mapping


class Unreadable(ValueError):
    """Its message says what is wrong with the bytes."""


class Reader:
    __slots__ = ("at", "data")

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def take(self, count: int) -> bytes:
        self.at += count
        if self.at > len(self.data):
            raise Unreadable("it is cut short")
        return self.data[self.at - count : self.at]

    def byte(self) -> int:
        try:
            value = self.data[self.at]
        except IndexError:
            raise Unreadable("it is cut short") from None
        self.at += 1
        return value

    def number(self) -> int:
        data, at, value, shift = self.data, self.at, 0, 0
        try:
            while (byte := data[at]) >= 0x80:
                value |= (byte & 0x7F) << shift
                at += 1
                if (shift := shift + 7) >= 56:
                    raise Unreadable("a number is too large")
        except IndexError:
            raise Unreadable("it is cut short") from None
        self.at = at + 1
        return value | byte << shift

    def block(self) -> bytes:
        return self.take(self.number())

    def text(self) -> str:
        try:
            return self.block().decode()
        except UnicodeDecodeError:
            raise Unreadable("its text is not UTF-8") from None

    def end(self) -> None:
        if self.at != len(self.data):
            raise Unreadable("there are bytes after its end")


def numbers(*values: int) -> bytes:
    written = bytearray()
    for value in values:
        rest = value
        while rest >= 0x80:
            written.append(rest & 0x7F | 0x80)
            rest >>= 7
        written.append(rest)
    return bytes(written)


def block(data: bytes) -> bytes:
    return numbers(len(data)) + data


def clocks_in(state_vector: bytes) -> dict[int, int]:
    reader = Reader(state_vector)
    return {reader.number(): reader.number() for _ in range(reader.number())}


def state_vector_of(clocks: Mapping[int, int]) -> bytes:
    return numbers(len(clocks)) + b"".join(numbers(*each) for each in clocks.items())
