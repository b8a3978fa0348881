"""The neighbour: it edits its own workspace, in a process of its own, until its input closes."""

import json
import select
import sys
import time

from websockets.sync.client import connect

_PAUSE_SECONDS = 0.02


def edit_until_told(url: str, token: str) -> None:
    with connect(url, proxy=None, ping_interval=None) as socket:

        def do(key: str, name: str, **payload: object) -> None:
            socket.send(
                json.dumps({"type": "command", "id": key, "name": name, "payload": payload})
            )
            while (frame := json.loads(socket.recv(120)))["type"] != "patch":
                if frame["type"] in ("reject", "error"):
                    sys.exit(f"the neighbour was refused: {frame}")

        socket.send(json.dumps({"type": "hello", "token": token, "create": True}))
        do("first", "add_node", id="n")
        print("ready", flush=True)
        waits: list[float] = []
        while not (waits and select.select([sys.stdin], [], [], _PAUSE_SECONDS)[0]):
            began = time.perf_counter()
            do(str(len(waits)), "move_node", id="n", x=len(waits), y=0)
            waits.append(time.perf_counter() - began)
        print(json.dumps(waits))


if __name__ == "__main__":
    edit_until_told(*sys.argv[1:])
