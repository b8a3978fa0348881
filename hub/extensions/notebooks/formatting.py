"""Formats a notebook's Python cells with ruff."""

import json
import re
import subprocess
import time
from functools import partial

from hub.api import LoadedWorkspace, Transaction, Workspaces
from hub.api.jobs import in_thread
from hub.extensions.notebooks.cells import Notebook, is_code, source_of
from hub.extensions.notebooks.requirements import require_jupyter
from hub_protocol import Change, Identity, Node, errors
from hub_protocol.deltas import delta_of
from hub_protocol.differences import differences
from hub_protocol.outputs import joined
from hub_protocol.text_merging import merged_splices
from hub_protocol.values import JsonObject

_SECONDS = 10.0
_CELLS_PER_COMMAND = 25
# IPython runs `ls -l` as a command, and ruff would make a subtraction of it.
_COMMAND = re.compile(r"\s*[a-z]+ +[-/*]\S[^\n]*\s*")


async def format_cells(
    workspaces: Workspaces, author: Identity, loaded: LoadedWorkspace, notebook: Notebook
) -> bool:
    """Gives whether any cell needed it. Without ruff, the cells stay as they are."""
    try:
        require_jupyter("Formatting")
    except errors.ExtraMissing:
        return False
    cells = [each for each in notebook.cells if is_code(each) and source_of(each).strip()]
    texts = await in_thread(_format_sources, [*map(source_of, cells)])
    edits = [
        (cell, text) for cell, text in zip(cells, texts, strict=True) if text != source_of(cell)
    ]
    for at in range(0, len(edits), _CELLS_PER_COMMAND):
        some = edits[at : at + _CELLS_PER_COMMAND]
        await workspaces.transact(author, loaded, partial(replace_sources, edits=some))
    return bool(edits)


def replace_sources(transaction: Transaction, edits: list[tuple[Node, str]]) -> None:
    """Each edit is a cell as it was read, and its new source. What was typed since then stays."""
    for cell, text in edits:
        current = transaction.canvas.nodes.get(cell.id)
        if current is not None and isinstance(source := current.data.get("source"), str):
            base = source_of(cell)
            if delta := delta_of(merged_splices(base, differences(base, text), source)):
                payload = {"id": cell.id, "field": "source", "delta": delta}
                transaction.apply([Change("TextEdited", payload)])


def _format_sources(sources: list[str]) -> list[str]:
    """It blocks. What ruff cannot read stays as it is, and so does the rest when time is up."""
    from ruff import find_ruff_bin

    command = [find_ruff_bin(), "format", "--isolated", "--no-cache", "--stdin-filename", "a.ipynb"]
    deadline = time.monotonic() + _SECONDS

    def attempt(part: list[str]) -> list[str]:
        if not part or (left := deadline - time.monotonic()) <= 0:
            return part
        # As a notebook, so that it knows magics and adds no line break at the end.
        empty: JsonObject = {
            "cell_type": "code",
            "metadata": {},
            "outputs": [],
            "execution_count": None,
        }
        cells = [empty | {"source": each} for each in part]
        notebook = {"nbformat": 4, "nbformat_minor": 4, "metadata": {}, "cells": cells}
        try:
            given = json.dumps(notebook).encode()
            done = subprocess.run(
                command, input=given, capture_output=True, timeout=left, check=True
            )
            return [joined(cell["source"]) for cell in json.loads(done.stdout)["cells"]]
        except (subprocess.SubprocessError, ValueError):
            half = len(part) // 2
            return [*attempt(part[:half]), *attempt(part[half:])] if half else part

    return [
        old if _COMMAND.fullmatch(old) else new.removesuffix("\r")
        for old, new in zip(sources, attempt(sources), strict=True)
    ]
