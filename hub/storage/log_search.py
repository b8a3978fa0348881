"""Finding lines in the log by their bytes. Everything here blocks.

A search runs at a gigabyte or two a second and decodes only its hits. So history needs no index,
which every edit would have to pay for.
"""

import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import msgspec

from hub.storage.event_log import EventLog, LogDamage, decode_or_raise_damage
from hub.storage.log_lines import LogLine

# Most searches end near where they start, so blocks begin small.
_FIRST_BLOCK = 32 * 1024
_LARGEST_BLOCK = 512 * 1024


class Mentions(NamedTuple):
    needles: list[bytes]

    def offsets_in(self, block: bytes) -> Iterator[int]:
        for needle in self.needles:
            at = len(block)
            while (at := block.rfind(needle, 0, at)) >= 0:  # Measured faster than `find`.
                yield at


class OtherTypes(NamedTuple):
    types: tuple[str, ...]

    def offsets_in(self, block: bytes) -> Iterator[int]:
        pattern = b'"type": ?"(?!(?:%b)")' % "|".join(self.types).encode()
        return (found.start() for found in re.finditer(pattern, block))


# Narrows a search to the lines that may be wanted. Whoever searches still has to check each.
Finder = Mentions | OtherTypes


def mentioning(*texts: str) -> Finder:
    """Finds the lines in which one of these stands as a whole JSON string."""
    return Mentions([msgspec.json.encode(text) for text in texts])


def not_of_type(*types: str) -> Finder:
    return OtherTypes(types)


def search(
    log: EventLog, first: int, last: int, finder: Finder | None = None, *, backwards: bool = False
) -> Iterator[LogLine]:
    """The lines from `first` to `last` that `finder` points at, or all of them."""
    if first > last:
        return
    start, end = log.offset_of(first), log.offset_of(last + 1)
    near = last if backwards else first
    with log.path.open("rb") as file:
        for block in (_blocks_back if backwards else _blocks)(file, start, end):
            found = block.splitlines(keepends=True) if finder is None else _hits(block, finder)
            for raw in reversed(found) if backwards else found:
                line = decode_or_raise_damage(raw, near)
                near = line.version
                yield line


def _hits(block: bytes, finder: Finder) -> list[bytes]:
    starts = sorted({block.rfind(b"\n", 0, at) + 1 for at in finder.offsets_in(block)})
    return [block[start : block.find(b"\n", start) + 1] for start in starts]


def _blocks(file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    size = _FIRST_BLOCK
    file.seek(start)
    while block := file.read(min(size, max(end - file.tell(), 0))):
        yield block if block.endswith(b"\n") else block + file.readline()
        size = min(2 * size, _LARGEST_BLOCK)


def _blocks_back(file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    size = _FIRST_BLOCK
    while end > start:
        begin = max(end - size, start)
        file.seek(begin)
        if len(block := file.read(end - begin)) < end - begin:
            raise LogDamage(1, "the file has become shorter")
        whole = block if begin == start else block[block.find(b"\n") + 1 :]
        end -= len(whole)
        size = min(2 * size, _LARGEST_BLOCK) if whole else 2 * size
        yield whole
