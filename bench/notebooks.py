"""What the hub adds to a cell that does next to nothing, over jupyter_client alone."""

import asyncio
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles
from typing import Annotated

import typer
from jupyter_client.manager import AsyncKernelManager
from typer import Option

from bench.cluster import started_cluster
from bench.console import exiting_on_failure, print_figures
from bench.target import HarnessError, Target, started_hub
from hub_client import connect
from hub_protocol.values import JsonObject

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

_SOURCE = "6 * 7"
_WARM_UP = 10


async def _measure(hub: Target, folder: str, runs: int) -> dict[str, float]:
    """They take turns. Each time runs from the request until the output is in hand."""
    manager = AsyncKernelManager(transport="ipc", ip=f"{folder}/ipc")
    await manager.start_kernel(stderr=subprocess.DEVNULL)
    (client := manager.client()).start_channels()
    direct, through = [], []
    try:
        await client.wait_for_ready()
        async with (
            connect(hub.url, "bench", token=hub.token, create=True) as first,
            connect(hub.nodes[-1].url, "bench", token=hub.token) as canvas,
        ):
            made = await first.notebooks.create(sources=[_SOURCE])
            began = time.perf_counter()
            await first.notebooks.launch(made["notebook"])
            start = time.perf_counter() - began
            for _ in range(_WARM_UP + runs):
                heard: list[JsonObject] = []
                began = time.perf_counter()
                await client.execute_interactive(_SOURCE, output_hook=heard.append)
                between = time.perf_counter()
                ran = await canvas.notebooks.execute(made["cells"][0])
                through.append((time.perf_counter() - between) * 1000)
                direct.append((between - began) * 1000)
                if ran["text"] != "42\n" or "execute_result" not in (
                    it["msg_type"] for it in heard
                ):
                    raise HarnessError("a cell gave a wrong result")
    finally:
        client.stop_channels()
        await manager.shutdown_kernel(now=True)
    figures = {"a kernel's start, s": start}
    for name, times in (("jupyter_client", direct[_WARM_UP:]), ("the hub", through[_WARM_UP:])):
        figures[f"{name} p50, ms"] = median(times)
        figures[f"{name} p99, ms"] = quantiles(times, n=100, method="inclusive")[-1]
    return figures | {"added, ms": figures["the hub p50, ms"] - figures["jupyter_client p50, ms"]}


@app.command()
def notebooks(
    runs: Annotated[int, Option(min=2, max=100_000)] = 300,
    cluster: Annotated[
        bool, Option("--cluster", help="With the caller on one node, and the kernel on another.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Time a trivial cell through the hub, and in a kernel of the benchmark's own."""
    with (
        exiting_on_failure(),
        tempfile.TemporaryDirectory(prefix="hub-bench-") as folder,
        started_cluster(2) if cluster else started_hub(Path(folder), pin=False) as hub,
    ):
        figures = asyncio.run(_measure(hub, folder, runs))
    print_figures(figures, as_json=as_json)


app(prog_name="scripts/bench notebooks")
