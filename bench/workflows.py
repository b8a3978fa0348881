"""What the engine adds to a step: runs of steps that do next to nothing, through a real hub."""

import json
import time
from statistics import median
from typing import Annotated

import typer
import uvloop
from typer import Option

from bench.cluster import started_cluster
from bench.console import exiting_on_failure
from bench.target import HarnessError, Target, started_hub
from hub_client import Client, connect
from hub_protocol.values import JsonObject

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


def _step(component: str, to: list[str], parent: str | None = None, **params: object) -> JsonObject:
    obj = {"component_name": component, "params": params}
    return {"obj": obj, "downstream": to, "parent_id": parent}


def _text(script: str, to: list[str], parent: str | None = None) -> JsonObject:
    return _step("StringTransform", to, parent, method="merge", script=script)


def _chain(length: int) -> JsonObject:
    steps = {f"s{n}": _text(f"{{s{n - 1}@result}}", [f"s{n + 1}"]) for n in range(1, length)}
    steps[f"s{length}"] = _text(f"{{s{length - 1}@result}}", [])
    return {"begin": _step("Begin", ["s0"]), "s0": _text("{sys.query}", ["s1"]), **steps}


def _fan(width: int) -> JsonObject:
    steps = {f"s{n}": _text("{sys.query}", ["join"]) for n in range(width)}
    return {"begin": _step("Begin", [*steps]), **steps, "join": _text("{s0@result}", [])}


_ITERATION = {
    "begin": _step("Begin", ["each"]),
    "each": _step(
        "Iteration", [], items_ref="begin@items", outputs={"result": {"ref": "t@result"}}
    ),
    "item": _step("IterationItem", ["t"], "each"),
    "t": _text("#{item}", [], "each"),
}


async def _measure(
    hub: Target, canvas: Client, components: JsonObject, items: int | None, repeats: int
) -> JsonObject:
    """From sending the call until its last event has been read."""
    assert hub.process is not None
    workflow = await canvas.workflows.import_file({"components": components})
    inputs = {"items": [*range(items or 0)]}
    expected = "x" if items is None else [f"#{n}" for n in range(items)]
    times, cpu, steps = [], hub.cpu(), 0
    for _ in range(repeats):
        began, steps = time.perf_counter(), 0
        async for event in canvas.workflows.run(workflow, "x", inputs=inputs):
            steps += event["event"] == "node_finished"
        times.append(time.perf_counter() - began)
        if event["data"]["outputs"]["result"] != expected:
            raise HarnessError("a run gave a wrong result")
    await canvas.call("calls.list", {"limit": 1})  # It waits until every call is recorded.
    cpu = hub.cpu() - cpu
    return {
        "steps": steps,
        "seconds": median(times),
        "ms a step": median(times) / steps * 1000,
        "hub CPU a step, ms": cpu / repeats / steps * 1000,
        "hub memory, MB": hub.process.memory_info().rss / 1e6,
    }


async def _measure_all(hub: Target, sizes: list[int], steps: int, repeats: int) -> JsonObject:
    async with connect(hub.url, "bench", token=hub.token, create=True) as canvas:
        await _measure(hub, canvas, _ITERATION, 10, 1)
        works: JsonObject = {f"chain of {steps:,}": (_chain(steps), None)}
        works[f"{steps:,} side by side"] = _fan(steps), None
        works |= {f"iteration of {size:,}": (_ITERATION, size) for size in sizes}
        return {
            name: await _measure(hub, canvas, shape, size, repeats)
            for name, (shape, size) in works.items()
        }


@app.command()
def workflows(
    items: Annotated[
        list[int] | None,
        Option(max=40_000, help="Repeat to compare.", show_default="100, 1,000 and 10,000"),
    ] = None,
    steps: Annotated[int, Option(min=2, max=1900, help="In the chain, and side by side.")] = 500,
    repeats: Annotated[int, Option(min=1, max=100)] = 3,
    cluster: Annotated[bool, Option("--cluster", help="On PostgreSQL and Redis.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Time a chain, a fan and iterations, with every step recorded and every event read."""
    with (
        exiting_on_failure(),
        started_cluster(1) if cluster else started_hub(None, pin=True) as hub,
    ):
        results = uvloop.run(_measure_all(hub, items or [100, 1000, 10_000], steps, repeats))
    if as_json:
        print(json.dumps(results, indent=2))
        return
    for name, figures in results.items():
        print(
            f"{name}:", "; ".join(f"{what} {round(value, 3):,}" for what, value in figures.items())
        )


app(prog_name="scripts/bench workflows")
