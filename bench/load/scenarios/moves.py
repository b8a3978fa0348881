"""Each node has one editor that moves it, so its last position is known whatever the order."""

from typing import Any

from hub_client import Client

from ..editor import Editor


def move(editor: Editor) -> None:
    node = editor.random.choice(editor.own_nodes)
    x, y = editor.random.random() * 10_000, editor.random.random() * 10_000
    editor.memory.setdefault("positions", {})[node] = x, y
    editor.send("move_node", id=node, x=x, y=y)


ACTIONS = {move: 1}


def check(canvas: Client, memories: list[dict[str, Any]]) -> None:
    actual = {node.id: (node.x, node.y) for node in canvas.nodes.values()}
    expected = [each for memory in memories for each in memory.get("positions", {}).items()]
    if misplaced := sum(actual.get(node) != position for node, position in expected):
        raise AssertionError(f"{misplaced} nodes are not where they were last put")
