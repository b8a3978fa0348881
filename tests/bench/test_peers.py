"""The other servers are installed only for the benchmark, so these drive the hub alone."""

import asyncio
import json
import subprocess
import sys
from contextlib import closing
from xml.etree import ElementTree

import pytest
from websockets.asyncio.server import serve

from bench.crowd import Crowd
from bench.peers.search import Search
from bench.peers.trial import Trial
from tests.support.hub_process import ROOT
from tests.support.waiting import until

# The benchmark counts an edit as lost after half a second, which a busy machine may take.
PATIENT = "import bench.peers.trial as t; t._GRACE_SECONDS = 5; import bench.peers.__main__"


def test_a_trial_delivers_every_edit_to_every_editor_and_is_drawn(tmp_path):
    trials, chart = tmp_path / "trials.json", tmp_path / "chart.svg"
    flags = ["--server", "hub", "--work", "2x3", "--rate", "50", "--duration", "0.5"]
    command = [sys.executable, "-c", PATIENT, *flags, "--json", trials, "--chart", chart]
    subprocess.run(command, cwd=ROOT, check=True)
    (trial,) = json.loads(trials.read_text())["2x3"]["Canvas Hub"]
    assert (trial["rate"], trial["undelivered"], trial["starved_editors"]) == (50, 0, 0)
    assert "2 workspaces, 3 editors each" in "".join(ElementTree.parse(chart).getroot().itertext())


def server_that_holds(capacities):
    """By the length of a trial."""

    def attempt(rate, seconds):
        return Trial(rate, seconds, 1, 50 if rate <= capacities[seconds] else 500, 0, 0, 0, 0)

    return attempt


@pytest.mark.parametrize("capacity", [10, 300, 2000, 7777, 50_000])
def test_the_search_ends_within_a_tenth_below_what_a_server_can_hold(capacity):
    search = Search(server_that_holds({5: capacity}), 5, 2000)
    assert len([*search.steps(), *search.long_steps()]) < 12
    assert capacity / 1.1 <= search.rate <= capacity or (capacity, search.rate) == (10, 0)


@pytest.mark.parametrize("capacity", [10, 5000, 7777, 9000])
def test_only_long_trials_count_when_there_are_any(capacity):
    search = Search(server_that_holds({5: 7777, 60: capacity}), 5, 2000, 60)
    trials = [*search.steps(), *search.long_steps()]
    assert trials[-1].seconds == 60
    assert capacity / 1.11 <= search.rate <= capacity or (capacity, search.rate) == (10, 0)


async def test_a_member_that_parses_nothing_still_answers_a_ping():
    answered = asyncio.Event()

    async def ping(connection):
        await connection.send(b"before")
        await (await connection.ping())
        answered.set()

    async with serve(ping, "127.0.0.1", 0) as server:
        url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        with closing(Crowd(url, None, searches_for_pings=True)) as crowd:
            await asyncio.to_thread(crowd.join, "/")
            await until(lambda: crowd.read(0) >= 0 and answered.is_set())
