"""An .ipynb file as the data of nodes, and back. It blocks.

A field that a node cannot hold as it is, or that we do not know, goes into the content `kept`.
"""

import hashlib
import json
import logging
import re
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

from hub.api.events import MAX_TEXT_LENGTH
from hub.extensions.notebooks.cells import FORMAT, check_cell_count
from hub.extensions.notebooks.requirements import require_jupyter
from hub_protocol.errors import InvalidFile, LimitExceeded, excerpt, problem_of
from hub_protocol.outputs import (
    Blobs,
    Fetch,
    from_manifest,
    is_plain,
    joined,
    load_bundle,
    load_kept,
    store,
    store_bundle,
    to_manifest,
)
from hub_protocol.texts import decode_text, parse_json_text
from hub_protocol.values import JsonObject, map_in, maps_in, sendable

MAX_FILE_BYTES = 64 * 1024 * 1024
# Sources and inline outputs are part of the workspace's state.
MAX_STATE_BYTES = 6 * 1024 * 1024
# A key of a file's metadata, which is no part of the notebook. See `StaleCopyGuard`.
REDACTION_MARK = "canvas_hub_redaction"

_CELL_ID = re.compile(r"[a-zA-Z0-9_-]{1,64}")
_FIRST_WITH_IDS = 5
_MAX_METADATA_KEYS = 64

# nbformat warns of what it mends in an old file.
warnings.filterwarnings("ignore", module="nbformat")


class ParsedFile(NamedTuple):
    """Its cells have no positions yet."""

    notebook: JsonObject
    cells: list[JsonObject]
    blobs: Blobs


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise LimitExceeded.of("max_notebook_bytes", MAX_FILE_BYTES, "The file is too large")


def parse(content: bytes) -> ParsedFile:
    check_file_size(len(content))
    try:
        parsed = _parsed(_as_version_4(parse_json_text(decode_text(content))))
    except RecursionError:
        raise InvalidFile("The file is nested too deeply.") from None
    if len(json.dumps(parsed[:2], ensure_ascii=False).encode()) > MAX_STATE_BYTES:
        what = "The notebook's sources and short outputs are too large"
        raise LimitExceeded.of("max_notebook_state_bytes", MAX_STATE_BYTES, what)
    return parsed


def default_cell_id(node: str) -> str:
    """In the file, for a cell that did not come with one."""
    return hashlib.sha256(node.encode()).hexdigest()[:12]


def render(notebook: JsonObject, cells: Iterable[tuple[str, JsonObject]], fetch: Fetch) -> bytes:
    """`cells` are their nodes' ids and data. It is formatted as Jupyter does, for small diffs."""
    minor = notebook.get("nbformat_minor")
    minor = minor if isinstance(minor, int) else _FIRST_WITH_IDS
    taken: set[str] = set()
    listed = []
    for node, data in cells:
        listed.append(cell := _cell_in_file(data, fetch))
        id = data.get("cell_id")
        if not isinstance(id, str) or not _CELL_ID.fullmatch(id) or id in taken:
            id = default_cell_id(node) if minor >= _FIRST_WITH_IDS else None
        if id is not None:
            taken.add(id)
            cell["id"] = id
    fields = {"nbformat": 4, "nbformat_minor": minor, "cells": listed}
    document = _with_kept(notebook, fetch) | fields
    text = json.dumps(document, indent=1, sort_keys=True, ensure_ascii=False)
    return f"{text}\n".encode(errors="backslashreplace")  # That is JSON's escape as well.


def _as_version_4(document: Any) -> JsonObject:
    if not isinstance(document, dict) or not {"nbformat", "cells"} & document.keys():
        raise InvalidFile("The file is not a notebook: it has no nbformat and no cells.")
    version = str(document.get("nbformat", 4)).strip().removesuffix(".0")
    if version in ("1", "2", "3"):
        require_jupyter(f"Reading a notebook of version {version}")
        import nbformat

        # It logs as an error what an old file lacks, and converts it all the same.
        logging.getLogger("traitlets").setLevel(logging.CRITICAL)

        try:
            old = nbformat.versions[int(version)].to_notebook_json(document, minor=0)
            old["nbformat"] = int(version)
            document = json.loads(json.dumps(nbformat.convert(old, 4)))  # type: ignore[no-untyped-call]
        except Exception as error:  # It takes the file's shape for granted.
            problem = f"{type(error).__name__}: {problem_of(error)}"
            raise InvalidFile(f"The notebook of version {version} is damaged: {problem}") from None
        for name in ("orig_nbformat", "orig_nbformat_minor"):
            document["metadata"].pop(name, None)
        for cell in document["cells"]:
            cell.pop("id", None)  # They are random, and the same file must read the same twice.
    elif version != "4":
        raise InvalidFile(
            f"The notebook's nbformat is {excerpt(version)}. The hub reads versions 1 to 4."
        )
    if not isinstance(document.get("cells"), list):
        raise InvalidFile("The file is not a notebook: it has no list of cells.")
    result: JsonObject = document
    return result


def _parsed(document: JsonObject) -> ParsedFile:
    blobs: Blobs = {}
    check_cell_count(len(listed := document.pop("cells")))
    document.pop("nbformat", None)
    map_in(document, "metadata").pop(REDACTION_MARK, None)
    minor = str(document.pop("nbformat_minor", _FIRST_WITH_IDS)).strip().removesuffix(".0")
    is_number = minor.isascii() and minor.isdigit() and len(minor) < 9
    notebook = {"format": FORMAT, "nbformat_minor": int(minor) if is_number else _FIRST_WITH_IDS}
    cells, taken = [], set()
    for number, cell in enumerate(listed, 1):
        if not isinstance(cell, dict) or not isinstance(cell.get("cell_type"), str):
            raise InvalidFile(f"In this notebook, cell {number} has no cell_type.")
        id = cell.pop("id", None)
        cells.append(data := _cell_as_data(cell, number, blobs))
        if isinstance(id, str) and _CELL_ID.fullmatch(id) and id not in taken:
            taken.add(id)
            data["cell_id"] = id
    return ParsedFile(notebook | _split_off_kept(document, blobs), cells, blobs)


def _cell_as_data(cell: JsonObject, number: int, blobs: Blobs) -> JsonObject:
    data: JsonObject = {"cell_type": sendable(cell.pop("cell_type"))}
    if isinstance(source := joined(cell.get("source")), str):
        if len(source) > MAX_TEXT_LENGTH:
            raise LimitExceeded.of("max_text_length", MAX_TEXT_LENGTH, f"Cell {number} is too long")
        data["source"] = sendable(source)
    elif source is not None:
        raise InvalidFile(f"The source of cell {number} is not text.")
    cell.pop("source", None)
    if data["cell_type"] == "code":
        outputs = cell.pop("outputs", None) or []
        if not isinstance(outputs, list) or not all(isinstance(it, dict) for it in outputs):
            raise InvalidFile(f"The outputs of cell {number} are not a list of objects.")
        data["outputs"] = [to_manifest(each, blobs) for each in outputs]
        if (count := cell.get("execution_count")) is None or is_plain(count):
            data |= {} if cell.pop("execution_count", None) is None else {"execution_count": count}
    attached = cell.get("attachments")
    if (
        isinstance(attached, dict)
        and all(isinstance(bundle, dict) for bundle in attached.values())
        and is_plain([[name, *bundle] for name, bundle in attached.items()])
    ):
        del cell["attachments"]
        data["attachments"] = {name: store_bundle(attached[name], blobs) for name in attached}
    return data | _split_off_kept(cell, blobs)


def _cell_in_file(data: JsonObject, fetch: Fetch) -> JsonObject:
    cell: JsonObject = {"cell_type": (kind := str(data.get("cell_type", "code")))}
    if isinstance(source := data.get("source"), str) or kind in ("code", "markdown", "raw"):
        cell["source"] = _lines(source if isinstance(source, str) else "")
    if kind == "code":
        outputs = (from_manifest(each, fetch) for each in maps_in(data, "outputs"))
        cell["outputs"] = [*map(_in_lines, outputs)]
        cell["execution_count"] = data.get("execution_count")
    if isinstance(attached := data.get("attachments"), dict) and (attached or kind != "code"):
        bundles = {name: load_bundle(map_in(attached, name), fetch) for name in attached}
        cell["attachments"] = {name: _bundle_in_lines(each) for name, each in bundles.items()}
    return _with_kept(data, fetch) | cell


def _split_off_kept(rest: JsonObject, blobs: Blobs) -> JsonObject:
    metadata = map_in(rest, "metadata")
    rest.pop("metadata", None)
    small = (name for name in metadata if is_plain({name: metadata[name]}))
    plain = {
        name: metadata[name] for name, _ in zip(small, range(_MAX_METADATA_KEYS), strict=False)
    }
    if others := {name: value for name, value in metadata.items() if name not in plain}:
        rest["metadata"] = others
    return {"metadata": plain} | ({"kept": store(rest, "application/json", blobs)} if rest else {})


def _with_kept(data: JsonObject, fetch: Fetch) -> JsonObject:
    kept = load_kept(data, fetch)
    return kept | {"metadata": map_in(kept, "metadata") | map_in(data, "metadata")}


def _in_lines(output: JsonObject) -> JsonObject:
    if output.get("output_type") == "stream" and isinstance(output.get("text"), str):
        output["text"] = _lines(output["text"])
    elif output.get("output_type") in ("display_data", "execute_result"):
        output["data"] = _bundle_in_lines(map_in(output, "data"))
    return output


def _bundle_in_lines(bundle: JsonObject) -> JsonObject:
    def is_split(kind: str) -> bool:
        return kind.startswith("text/") or kind in ("application/javascript", "image/svg+xml")

    return {
        kind: _lines(value) if isinstance(value, str) and is_split(kind) else value
        for kind, value in bundle.items()
    }


def _lines(text: str) -> list[str]:
    return text.splitlines(keepends=True)
