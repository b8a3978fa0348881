"""A scenario for `hub bench`: people vote in a poll, and suggest options."""

from typing import Any

from hub_client import Client


async def setup(canvas: Client) -> None:
    await canvas.add_node("poll", data={"votes": {"tea": 0, "coffee": 0}})


def vote(editor: Any) -> None:
    option = editor.random.choice(list(editor.nodes["poll"].data["votes"]))
    editor.send(
        "edit_data", id="poll", edits=[{"op": "increment", "path": ["votes", option], "by": 1}]
    )
    editor.memory["votes"] = editor.memory.get("votes", 0) + 1


def suggest(editor: Any) -> None:
    option = f"option {editor.random.randrange(20)}"
    editor.send(
        "edit_data", id="poll", edits=[{"op": "default", "path": ["votes", option], "value": 0}]
    )


ACTIONS = {vote: 9, suggest: 1}


def check(canvas: Client, memories: list[dict[str, Any]]) -> None:
    counted = sum(canvas.nodes["poll"].data["votes"].values())
    cast = sum(memory.get("votes", 0) for memory in memories)
    assert counted == cast, f"{cast} votes were cast and {counted} counted"
