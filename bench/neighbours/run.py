"""Runs one case against a hub of its own, and judges the result."""

import asyncio
import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import psutil
import uvloop

from bench.cluster import Cluster
from bench.neighbours.cases import Case, files
from bench.neighbours.client import SERVED, UNREAD, Client
from bench.neighbours.real_use import REAL_USE
from bench.target import Caps, Target, hub_on

MEMORY_CAP = 1024**3
MAX_CPU_SECONDS, MAX_WAIT_MS = 2.0, 250.0

# A request that was read whole, and found to be wrong.
_ANSWERS = ("VALIDATION_ERROR",)
_CASE_SECONDS = 240
_SAMPLE_SECONDS = 0.02


@dataclass
class Result:
    case: str
    title: str
    outcomes: dict[str, int] = field(default_factory=dict)
    request_cpu_seconds: float = 0.0
    neighbour_edits: int = 0
    neighbour_wait_ms: float = 0.0
    peak_mb: float = 0.0
    faults: list[str] = field(default_factory=list)


def run_case(case: Case, *, on_cluster: bool) -> Result:
    result = Result(case.__name__, case.__doc__ or "")
    caps = {resource.RLIMIT_DATA: MEMORY_CAP}
    if case is files:
        caps[resource.RLIMIT_NOFILE] = 1024
    with _hub(caps, on_cluster) as hub, _neighbour(hub, result):
        uvloop.run(_drive(case, hub, result))
    if result.request_cpu_seconds > MAX_CPU_SECONDS and case not in REAL_USE:
        result.faults.append(f"a request took over {MAX_CPU_SECONDS:g} s of CPU")
    if result.neighbour_wait_ms > MAX_WAIT_MS:
        result.faults.append(f"the neighbour waited over {MAX_WAIT_MS:g} ms")
    for outcome in result.outcomes.keys() - {SERVED, UNREAD}:
        if case in REAL_USE:
            result.faults.append(f"real use was refused: {outcome}")
        elif not outcome.startswith("max_") and outcome not in _ANSWERS:
            result.faults.append(f"a refusal named no limit: {outcome}")
    return result


@contextmanager
def _hub(caps: Caps, on_cluster: bool) -> Iterator[Target]:
    with ExitStack() as stack:
        if on_cluster:
            yield Cluster(2, stack, caps).target()
        else:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="hub-bench-"))
            yield stack.enter_context(hub_on(Path(folder), pin=False, caps=caps))


@contextmanager
def _neighbour(hub: Target, result: Result) -> Iterator[None]:
    """One on the server that the case uses."""
    url = hub.url.replace("http", "ws", 1) + "/ws/neighbour"
    arguments = [sys.executable, "-m", "bench.neighbours.victim", url, hub.token_for("neighbour")]
    pipe = subprocess.PIPE
    with subprocess.Popen(arguments, stdin=pipe, stdout=pipe, text=True) as victim:
        assert victim.stdout is not None
        victim.stdout.readline()
        yield
        if output := victim.communicate()[0]:
            waits = json.loads(output)
            result.neighbour_edits, result.neighbour_wait_ms = len(waits), max(waits) * 1000
        else:
            result.faults.append("the neighbour was cut off")


async def _drive(case: Case, hub: Target, result: Result) -> None:
    client = Client(hub)
    watching = asyncio.create_task(_watch_memory(hub, result))
    try:
        await asyncio.wait_for(case(client), _CASE_SECONDS)
        client.hang_up()
        if await client.status_of("/healthz") != 200:
            result.faults.append("the hub is unwell")
    except Exception as error:
        result.faults.append(f"the case failed: {error!r}")
    finally:
        watching.cancel()
        await client.close()
    result.outcomes, result.request_cpu_seconds = dict(client.outcomes), client.most_cpu


async def _watch_memory(hub: Target, result: Result) -> None:
    assert hub.process is not None
    while hub.process.status() != psutil.STATUS_ZOMBIE:
        result.peak_mb = max(result.peak_mb, hub.process.memory_info().rss / 1e6)
        await asyncio.sleep(_SAMPLE_SECONDS)
