"""A canvas with its blobs, as a zip: the format, and reading it. Everything here blocks."""

import hashlib
import io
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Annotated, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import msgspec
from msgspec import Meta, Struct

from hub.limits.weights import weigh_json
from hub_protocol import Limits
from hub_protocol.counting import check_count
from hub_protocol.errors import InvalidFile, LimitExceeded, excerpt, problem_of
from hub_protocol.texts import decode_text
from hub_protocol.values import CALL_WRAPPING, JsonObject, check_value

NAME = "canvas-hub-zip"
VERSION = 1
SIGNATURE = b"PK\x03\x04"
MANIFEST, CANVAS, BLOBS = "manifest.json", "canvas.json", "blobs/"

MAX_BYTES = 8 * 1024**3
MAX_CANVAS_BYTES = 256 * 1024**2
MAX_INDEX_BYTES = 16 * 1024**2
_MAX_MANIFEST_VALUES = 1_000_000

_MAX_RATIO = 200
_ANY_RATIO_BYTES = 64 * 1024**2
_BLOCK = 256 * 1024

_Hash = Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]


class ListedBlob(Struct, frozen=True):
    hash: _Hash
    size: int
    media_type: str


class _Header(Struct):
    format: str
    format_version: int


class Manifest(_Header):
    """In the file, each `ZipPart` has a list of its own beside these fields."""

    blobs: list[ListedBlob] = []


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise LimitExceeded.of("max_zip_bytes", MAX_BYTES, "the zip is too large")


class _BoundedFile(io.FileIO):
    """`zipfile` reads a zip's whole index at once, and keeps many times its size in memory."""

    def read(self, size: int | None = -1) -> bytes:
        if size is not None and size > MAX_INDEX_BYTES:
            what = "the zip has too many files"
            raise LimitExceeded.of("max_zip_index_bytes", MAX_INDEX_BYTES, what)
        return super().read(size)


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except (BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError) as error:
        raise InvalidFile(f"the zip is damaged or cut short: {problem_of(error)}") from None


class CanvasZip:
    """Making one checks all of it but the canvas's nodes and edges. Close it afterwards.

    No name in it is ever used as a path. `blobs` are the listed ones that it really has.
    `parts` has the manifest's other lists, by name. Those in `entry_types` are decoded.
    """

    def __init__(
        self, path: Path, limits: Limits, entry_types: Mapping[str, Any], max_weight: int
    ) -> None:
        self._file = _BoundedFile(path)
        try:
            with _damage_explained():
                self._zip = ZipFile(self._file)
            self._members = self._find_members()
            self.manifest, self.parts = self._read_manifest(entry_types)
            listed = {blob.hash: blob for blob in self.manifest.blobs}
            self.blobs = [blob for blob in listed.values() if BLOBS + blob.hash in self._members]
            self._check_sizes(path.stat().st_size, limits)
            self.canvas_bytes = self._members[CANVAS].file_size
            self.canvas = self._read_canvas(limits, max_weight)
            for blob in self.blobs:
                self._check_hash(blob)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def blocks_of(self, name: str) -> Iterator[bytes]:
        """No more than the size that the index states."""
        member = self._members[name]
        if member.flag_bits & 1 or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise InvalidFile("the zip has a password or an unusual compression: pack it plainly")
        with _damage_explained(), self._zip.open(member) as file:
            yield from iter(lambda: file.read(_BLOCK), b"")

    def _find_members(self) -> dict[str, ZipInfo]:
        """One that was unpacked and packed again may have them in a folder."""
        members = {each.filename.replace("\\", "/"): each for each in self._zip.infolist()}
        for name in sorted(members, key=len):
            folder = name.removesuffix(MANIFEST)
            if PurePosixPath(name).name == MANIFEST and folder + CANVAS in members:
                inside = (each for each in members if each.startswith(folder))
                return {each.removeprefix(folder): members[each] for each in inside}
        raise InvalidFile(f"the zip is no exported canvas: it lacks {MANIFEST} or {CANVAS}")

    def _read_manifest(
        self, entry_types: Mapping[str, Any]
    ) -> tuple[Manifest, dict[str, list[Any]]]:
        if self._members[MANIFEST].file_size > MAX_CANVAS_BYTES:  # It has the Yjs documents.
            what = f"{MANIFEST} is too large"
            raise LimitExceeded.of("max_zip_index_bytes", MAX_CANVAS_BYTES, what)
        text = decode_text(b"".join(self.blocks_of(MANIFEST)))
        check_count(text, _MAX_MANIFEST_VALUES)
        try:
            header = msgspec.json.decode(text, type=_Header)
            if header.format != NAME:
                raise InvalidFile(f"the zip's format is {excerpt(header.format)}, not {NAME}")
            if header.format_version != VERSION:
                raise InvalidFile(
                    f"the zip is in version {header.format_version} of its format, and this hub "
                    f"reads version {VERSION}. Upgrade Canvas Hub"
                )
            return msgspec.json.decode(text, type=Manifest), _parts_in(text, entry_types)
        except (msgspec.DecodeError, RecursionError) as error:
            raise InvalidFile(f"{MANIFEST} is damaged: {problem_of(error)}") from None

    def _check_sizes(self, packed: int, limits: Limits) -> None:
        sizes = [self._members[BLOBS + blob.hash].file_size for blob in self.blobs]
        if max(sizes, default=0) > limits.max_blob_bytes:
            what = "a file in the zip is too large"
            raise LimitExceeded.of("max_blob_bytes", limits.max_blob_bytes, what)
        if (canvas := self._members[CANVAS].file_size) > MAX_CANVAS_BYTES:
            raise LimitExceeded.of("max_file_bytes", MAX_CANVAS_BYTES, f"{CANVAS} is too large")
        check_size(unpacked := canvas + sum(sizes))
        if unpacked > max(_ANY_RATIO_BYTES, _MAX_RATIO * packed):
            what = "the zip unpacks to too many times its size"
            raise LimitExceeded.of("max_zip_ratio", _MAX_RATIO, what)

    def _read_canvas(self, limits: Limits, max_weight: int) -> JsonObject:
        too_large = LimitExceeded.of("max_zip_canvas_bytes", max_weight, f"{CANVAS} is too large")
        if self.canvas_bytes > max_weight // 2:
            raise too_large
        text = decode_text(b"".join(self.blocks_of(CANVAS)))
        if weigh_json(text.encode(errors="replace")) > max_weight:
            raise too_large
        try:
            # With no hook, the parser would keep the interpreter from the event loop until done.
            canvas: Any = json.loads(text, object_hook=lambda each: each)
        except (ValueError, RecursionError) as error:
            raise InvalidFile(f"{CANVAS} is not JSON: {problem_of(error)}") from None
        check_value(canvas, limits.max_depth, wrapping=CALL_WRAPPING)
        if not isinstance(canvas, dict):
            raise InvalidFile(f"{CANVAS} is no canvas: it must be a map")
        return canvas

    def _check_hash(self, blob: ListedBlob) -> None:
        digest = hashlib.sha256()
        for block in self.blocks_of(BLOBS + blob.hash):
            digest.update(block)
        if digest.hexdigest() != blob.hash:
            raise InvalidFile(f"{BLOBS}{blob.hash} is damaged: its content has another hash")


def _parts_in(manifest: str, entry_types: Mapping[str, Any]) -> dict[str, list[Any]]:
    parts = {}
    for name, raw in msgspec.json.decode(manifest, type=dict[str, msgspec.Raw]).items():
        is_list = bytes(raw).startswith(b"[")
        if name in entry_types or (is_list and name not in Manifest.__struct_fields__):
            entry_type: Any = entry_types.get(name, msgspec.Raw)
            parts[name] = msgspec.json.decode(raw, type=list[entry_type])
    return parts
