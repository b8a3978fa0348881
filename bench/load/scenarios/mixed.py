"""Moves, typing in shared notes, edits to one node's data, cursors and joins."""

from base64 import b64encode
from functools import cache
from typing import Any

from pycrdt import Doc, Text

from hub_client import Client

from ..editor import Editor
from . import moves

_NOTES = [f"note-{number}" for number in range(4)]
_KEYS = "abcdefghijklmnopqrstuvwxyz    é湖🐟"
_LINE_LENGTH = 80


async def setup(canvas: Client) -> None:
    for note in _NOTES:
        await canvas.add_node(note, node_type="note", data={"text": ""})
    await canvas.add_node("sheet", data={"edits": 0, "cells": {}})


@cache
def _text_of(editor: Editor) -> Text:
    """It holds only this editor's line. The hub merges that with the others', as for a browser."""
    return Doc[Text]().get("text", type=Text)


def typing(editor: Editor) -> None:
    """One key. A full line is deleted, so that the notes stay the same size in a long run."""
    text, line = _text_of(editor), editor.memory.get("line", "")
    known, start = text.doc.get_state(), f"\n{editor.number}:"
    if len(line) >= _LINE_LENGTH:
        del text[len(start) :]
    else:
        text += editor.random.choice(_KEYS) if line else start
    editor.memory["line"] = str(text)
    editor.send(
        "edit_text",
        id=_NOTES[editor.number % len(_NOTES)],
        field="text",
        update=b64encode(text.doc.get_update(known)).decode(),
        seed=None if line else "",
    )


def data(editor: Editor) -> None:
    editor.memory["edits"] = count = editor.memory.get("edits", 0) + 1
    edits = [
        {"op": "increment", "path": ["edits"], "by": 1},
        {"op": "set", "path": ["cells", str(editor.number)], "value": count},
    ]
    editor.send("edit_data", id="sheet", edits=edits)


def cursor(editor: Editor) -> None:
    editor.set_presence({"cursor": [editor.random.randrange(10_000) for _ in "xy"]})


def join(editor: Editor) -> None:
    editor.add_guest()


ACTIONS = {moves.move: 45, typing: 25, data: 10, cursor: 19.8, join: 0.2}


def check(canvas: Client, memories: list[dict[str, Any]]) -> None:
    moves.check(canvas, memories)
    for number, note in enumerate(_NOTES):
        typed = [each["line"][1:] for each in memories[number :: len(_NOTES)] if "line" in each]
        if sorted(canvas.nodes[note].data["text"].split("\n")) != sorted(["", *typed]):
            raise AssertionError(f"{note} does not have the lines that were typed")
    cells = {str(number): each["edits"] for number, each in enumerate(memories) if "edits" in each}
    if canvas.nodes["sheet"].data != {"edits": sum(cells.values()), "cells": cells}:
        raise AssertionError("the sheet does not have each data edit exactly once")
