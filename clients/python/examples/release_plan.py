"""Draws a release plan in one atomic write, with the blocking client. Running it twice is safe.

Usage: HUB_TOKEN=... python release_plan.py http://127.0.0.1:8765 demo
"""

import sys
from itertools import pairwise

from hub_client import AddEdge, AddNode, Batch
from hub_client.blocking import connect

STEPS = {"build": "Build the wheel", "test": "Run the tests", "ship": "Ship it"}


def main(url: str, workspace: str) -> None:
    area = AddNode(id="plan", node_type="area", label="Release plan", width=720, height=160)
    steps = [AddNode(id=step, label=label, parent=area.id) for step, label in STEPS.items()]
    arrows = [AddEdge(id=f"{a}-{b}", source=a, target=b) for a, b in pairwise(STEPS)]

    with connect(url, workspace, create=True) as canvas:
        written = canvas.execute(Batch(commands=[area, *steps, *arrows]), key="release-plan")
        print("Already drawn" if written.duplicate else "Drawn", "at version", written.version)
        for node in canvas.nodes.values():
            print(f"{node.label} at ({node.x:g}, {node.y:g})")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2])
