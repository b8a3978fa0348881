"""What an edit in a large table costs, and a long run of undos, through a real hub."""

import json
import time
from collections.abc import Awaitable, Callable
from statistics import median
from typing import Annotated

import typer
import uvloop
from typer import Option

from bench.cluster import started_cluster
from bench.console import exiting_on_failure
from bench.target import HarnessError, Target, started_hub
from hub_client import Client, connect, table_data
from hub_protocol import JSON, new_id

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

_Edit = Callable[[Client, int], Awaitable[object]]

_EDITS: dict[str, _Edit] = {
    "moves of one node": lambda canvas, n: canvas.move_node("n", n + 1, 0),
    "new nodes": lambda canvas, n: canvas.add_node(),
    "increments": lambda canvas, n: canvas.data("n").increment("count"),
    "words": lambda canvas, n: canvas.append_text("n", "word "),
}


async def _milliseconds(work: Awaitable[object]) -> float:
    began = time.perf_counter()
    await work
    return (time.perf_counter() - began) * 1000


async def _undo_run(hub: Target, edit: _Edit, count: int) -> float:
    """The mean time of an undo."""
    async with connect(hub.url, new_id(), token=hub.token, create=True) as canvas:
        before = await canvas.add_node("n", data={"text": ""})
        for number in range(count):
            await edit(canvas, number)
        total = sum([await _milliseconds(canvas.undo()) for _ in range(count)])
        if [*canvas.nodes.values()] != [before]:
            raise HarnessError("the undos did not lead back to the start")
        return total / count


async def _table_run(hub: Target, rows: int, count: int) -> dict[str, float]:
    async with connect(hub.url, new_id(), token=hub.token, create=True) as canvas:
        data = table_data([[f"Row {number}", number] for number in range(rows)])
        await canvas.add_node("t", node_type="table", data=data)
        table = canvas.table("t")
        cells = [await _milliseconds(table.set_cell(n * 97 % rows, 1, "x")) for n in range(count)]
        (event,) = (await canvas.history.events(order="newest", limit=1)).events
        undos = [await _milliseconds(canvas.undo()) for _ in range(count)]
        if canvas.nodes["t"].data["rows"] != data["rows"]:
            raise HarnessError("the undos did not lead back to the start")
    return {
        "cell_ms": median(cells),
        "event_bytes": len(JSON.encode(event)),
        "first_undo_ms": undos[0],
        "undo_ms": median(undos),
    }


@app.command()
def edits(
    undos: Annotated[int, Option(min=10, max=10_000, help="Beside a tenth as many.")] = 1000,
    rows: Annotated[int, Option(min=1, max=50_000)] = 10_000,
    cluster: Annotated[bool, Option("--cluster", help="On PostgreSQL and Redis.")] = False,
) -> None:
    """Print JSON: the milliseconds of an undo in a short and a long run, and a table's figures."""

    async def measure(hub: Target) -> dict[str, object]:
        runs = {
            name: {count: await _undo_run(hub, edit, count) for count in (undos // 10, undos)}
            for name, edit in _EDITS.items()
        }
        return {"undo_ms": runs, "table": await _table_run(hub, rows, min(rows, undos // 10))}

    with (
        exiting_on_failure(),
        started_cluster(1) if cluster else started_hub(None, pin=True) as hub,
    ):
        print(json.dumps(uvloop.run(measure(hub)), indent=2))


app(prog_name="scripts/bench edits")
