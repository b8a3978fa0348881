"""Notebooks that the tests make, and waiting on them."""

import base64
import json

import psutil

from tests.support.waiting import until

PNG = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


def cell(source, id=None, cell_type="code", **more):
    fields = {"cell_type": cell_type, "metadata": {}, "source": source}
    usual = {"outputs": [], "execution_count": None} if cell_type == "code" else {}
    return fields | usual | ({"id": id} if id else {}) | more


def notebook(*cells, minor=5, **more):
    return {"nbformat": 4, "nbformat_minor": minor, "metadata": {}, "cells": [*cells]} | more


def as_file(document, encoding="utf-8"):
    return json.dumps(document, indent=2, ensure_ascii=False).encode(encoding)


def sources_in(content):
    return ["".join(each["source"]) for each in json.loads(content)["cells"]]


async def sources_of(canvas, id):
    return [each["source"] for each in (await canvas.notebooks.get(id))["cells"]]


async def run(canvas, id, source, **options):
    return await canvas.notebooks.execute(await canvas.notebooks.add_cell(id, source), **options)


async def start(canvas, id, source):
    """Returns the cell once it has printed something."""
    cell = await canvas.notebooks.add_cell(id, source)
    await canvas.notebooks.execute(cell, wait=False)
    await until(lambda: canvas.nodes[cell].data["outputs"])
    return cell


def status_of(canvas, id):
    return canvas.nodes[id].data.get("kernel", {}).get("status")


def is_gone(*processes):
    def has_ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


RICH = notebook(
    cell(
        ["![a](attachment:a.png)\n", "Größe 泵"],
        "intro",
        "markdown",
        attachments={"a.png": {"image/png": base64.encodebytes(PNG).decode()}},
    ),
    cell(
        "print(1)\n\n",
        "code",
        execution_count=3,
        metadata={"tags": ["x"], "odd": {"gone": None}, "huge": 2**70},
        outputs=[
            {"output_type": "stream", "name": "stdout", "text": ["line\n"] * 400},
            {
                "output_type": "execute_result",
                "execution_count": 3,
                "metadata": {"image/png": {"width": 5}},
                "data": {
                    "text/plain": "1",
                    "image/png": base64.b64encode(PNG).decode() + "\n",
                    "image/jpeg": " " + base64.b64encode(PNG[:9]).decode(),
                    "image/svg+xml": ["<svg>\n", "</svg>"],
                    "application/json": ["a", "b"],
                    "application/pdf": "no base64!",
                    "application/vnd.x+json": {"a": None},
                },
            },
            {"output_type": "error", "ename": "E", "evalue": "v", "traceback": ["\x1b[31mx", "y"]},
            {"output_type": "hologram", "depth": [1], "text": ["kept", "apart"]},
        ],
    ),
    cell("", "raw", "raw"),
    {"cell_type": "from the future", "id": "future", "metadata": {}, "key": "value"},
    metadata={"kernelspec": {"name": "python3", "display_name": "P"}, "widgets": {"s": "x" * 9000}},
    extra="kept",
)
