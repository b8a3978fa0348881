"""Each measure has a hub of its own, and gives its figures by name."""

import os
import time
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import count, islice
from pathlib import Path
from statistics import median, quantiles

import msgspec
import uvloop

from bench.crowd import Crowd, framed
from bench.load.filling import fill
from bench.peers.dialects import Hub
from bench.scale.probe import Probe, join, read_until
from bench.target import Target, hub_on
from hub.storage.durable import sync
from hub.storage.recovery import SNAPSHOT
from hub_protocol import MSGPACK

Figures = dict[str, float]

_QUIET_SECONDS = 0.02
_SESSIONS_PER_WORKSPACE = 100
_LARGE = "large"
_MOVES_PER_PROBE = 20


class _Outline(msgspec.Struct):
    """Decoding more of a frame would make the driver the one that stalls."""

    type: str
    more: bool = False


_outline = msgspec.msgpack.Decoder(_Outline).decode


@contextmanager
def _hub_and_crowd(folder: Path) -> Iterator[tuple[Target, Crowd]]:
    with hub_on(folder, pin=True) as hub, closing(Crowd(hub.url, MSGPACK.subprotocol)) as crowd:
        yield hub, crowd


def quiet(folder: Path, edits: int) -> Figures:
    """Edits and bare fsyncs take turns, each after a rest, as a rested disk is slower."""
    latencies, fsyncs = [], []
    with _hub_and_crowd(folder) as (hub, crowd), (folder / "bare").open("wb", 0) as file:
        probe = Probe(crowd, hub)
        for _ in range(edits):
            probe.rest(_QUIET_SECONDS)
            latencies.append(probe.edit() * 1000)
            probe.rest(_QUIET_SECONDS)
            began = time.perf_counter()
            file.write(os.urandom(256))
            sync(file.fileno())
            fsyncs.append((time.perf_counter() - began) * 1000)
    return {
        "quiet edit p50, ms": median(latencies),
        "quiet edit p99, ms": quantiles(latencies, n=100, method="inclusive")[-1],
        "bare fsync p50, ms": median(fsyncs),
        "bare fsync p99, ms": quantiles(fsyncs, n=100, method="inclusive")[-1],
    }


def idle(folder: Path, sessions: int) -> Figures:
    """The growth of the hub's resident memory, their workspaces included."""
    with _hub_and_crowd(folder) as (hub, crowd):
        assert hub.process is not None
        probe = Probe(crowd, hub)
        before = hub.process.memory_info().rss
        members = [
            join(crowd, hub, f"idle-{number // _SESSIONS_PER_WORKSPACE}")
            for number in range(sessions)
        ]
        read_until(crowd, lambda: all(each.received for each in members))
        probe.rest(1)
        grown = hub.process.memory_info().rss - before
        probe.edit()  # It fails if any session was closed meanwhile.
        return {"idle sessions": sessions, "memory for each, KB": grown / sessions / 1000}


def large(folder: Path, nodes: int) -> Figures:
    """The slowest edit in another workspace, while each thing is done to a large one."""
    with hub_on(folder, pin=True) as hub:
        uvloop.run(fill(hub, _LARGE, nodes, lambda _: None))
    with _hub_and_crowd(folder) as (hub, crowd):
        probe = Probe(crowd, hub)
        stalls = {
            "loaded and joined": _while_joining(probe, crowd, hub),
            "joined again": _while_joining(probe, crowd, hub),
            "read over HTTP": _while_reading(probe, hub),
            "edited until a snapshot is written": _while_saving(probe, crowd, hub, folder),
        }
    return {f"stall while {nodes:,} nodes are {what}, ms": s * 1000 for what, s in stalls.items()}


def _while_joining(probe: Probe, crowd: Crowd, hub: Target) -> float:
    member = join(crowd, hub, _LARGE, keeps=True)

    def has_the_snapshot() -> bool:
        outlines = [_outline(data) for _, data in member.messages()]
        crowd.answer_pings(member)
        return _Outline("snapshot", more=False) in outlines

    try:
        return probe.slowest_until(has_the_snapshot)
    finally:
        member.kept = None


def _while_reading(probe: Probe, hub: Target) -> float:
    def read() -> None:
        headers = {"Authorization": f"Bearer {hub.token}"}
        request = urllib.request.Request(f"{hub.url}/api/workspaces/{_LARGE}/state", None, headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request) as reply:
            while reply.read(65536):
                pass

    with ThreadPoolExecutor(1) as pool:
        slowest = probe.slowest_until((reading := pool.submit(read)).done)
        reading.result()
    return slowest


def _while_saving(probe: Probe, crowd: Crowd, hub: Target, folder: Path) -> float:
    path = folder / "workspaces" / _LARGE / SNAPSHOT
    member, written = join(crowd, hub, _LARGE), path.stat().st_mtime_ns
    moves = islice(Hub(hub).edits(_LARGE, 0, count(0.5)), 1, None)

    def edit_on() -> bool:
        crowd.send(member, b"".join(map(framed, islice(moves, _MOVES_PER_PROBE))))
        return path.stat().st_mtime_ns != written

    return probe.slowest_until(edit_on)
