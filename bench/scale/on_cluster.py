"""The measures that a cluster's capacity is worked from."""

import random
import time
from contextlib import ExitStack, closing
from statistics import median

from bench.cluster import Cluster
from bench.crowd import Crowd, Member
from bench.scale.measures import Figures
from bench.scale.probe import Probe, join, read_until
from bench.target import Target
from hub_protocol import MSGPACK

_QUIET_SECONDS = 0.02
_EDITS_PER_EDIT_WITHOUT_REDIS = 10
_SESSIONS_PER_WORKSPACE = 5
_JOINS_AT_ONCE = 250
_LOOKS = 10


def quiet(edits: int) -> Figures:
    """From an editor on one node to a watcher on another."""
    chance = random.Random(1)

    def after_a_rest(seconds: float) -> float:
        probe.rest(seconds)
        return probe.edit() * 1000

    with ExitStack() as stack:
        hub = (cluster := Cluster(2, stack)).target()
        probe = Probe(stack.enter_context(closing(Crowd(hub.url, MSGPACK.subprotocol))), hub)
        usual = [after_a_rest(_QUIET_SECONDS) for _ in range(edits)]
        cluster.redis.stop()
        fewer = range(max(edits // _EDITS_PER_EDIT_WITHOUT_REDIS, 1))
        polled = [after_a_rest(chance.random()) for _ in fewer]
    return {
        "edit across nodes p50, ms": median(usual),
        "edit across nodes max, ms": max(usual),
        "with Redis down p50, ms": median(polled),
        "with Redis down max, ms": max(polled),
    }


def idle(sessions: int, seconds: float) -> Figures:
    """One node, with small workspaces: each costs memory, a channel and a look every second."""
    with ExitStack() as stack:
        hub = Cluster(1, stack).target()
        assert hub.process is not None
        crowd = stack.enter_context(closing(Crowd(hub.url, MSGPACK.subprotocol)))
        probe = Probe(crowd, hub)
        memory, at_start = hub.process.memory_info().rss, _cpu(hub)
        members: list[Member] = []

        def stay_connected(pause: float) -> None:
            probe.rest(pause)
            for member in (each for each in members if each.kept):
                member.messages()
                crowd.answer_pings(member)

        for first in range(0, sessions, _JOINS_AT_ONCE):
            members += _join_all(crowd, hub, range(first, min(first + _JOINS_AT_ONCE, sessions)))
            stay_connected(0)
            probe.edit()
        stay_connected(1)
        joined, began = _cpu(hub), time.perf_counter()
        for _ in range(_LOOKS):
            stay_connected(seconds / _LOOKS)
            probe.edit()  # It fails if any session was closed meanwhile.
        rested, elapsed = _cpu(hub), time.perf_counter() - began
        grown = hub.process.memory_info().rss - memory
    figures = {"idle sessions": sessions, "memory for each, KB": grown / sessions / 1000}
    for name, so_far in joined.items():
        figures[f"{name} CPU for a join, µs"] = (so_far - at_start[name]) / sessions * 1e6
        figures[f"{name} CPU while idle, % of a core"] = (rested[name] - so_far) / elapsed * 100
    return figures


def _join_all(crowd: Crowd, hub: Target, numbers: range) -> list[Member]:
    slugs = (f"idle-{each // _SESSIONS_PER_WORKSPACE}" for each in numbers)
    members = [join(crowd, hub, slug, keeps=True) for slug in slugs]
    read_until(crowd, lambda: all(each.received for each in members))
    return members


def _cpu(hub: Target) -> dict[str, float]:
    return {"node": hub.cpu(), **hub.service_cpu()}
