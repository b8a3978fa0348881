import re
import signal
import subprocess
import sys

from hub_client import connect
from tests.support.hub_process import ROOT, TOKEN, environment
from tests.support.waiting import until, until_answer

EXAMPLES = ROOT / "clients/python/examples"


def start(*arguments):
    command = [sys.executable, "-u", *arguments]
    return subprocess.Popen(
        command, env=environment(token=TOKEN), stdout=subprocess.PIPE, text=True
    )


def output_of(*arguments):
    with start(*arguments) as bot:
        output = bot.stdout.read()
    assert bot.returncode == 0
    return output


async def test_the_example_bots_work_together(hub, slug):
    plan = EXAMPLES / "release_plan.py"
    assert output_of(plan, hub.url, slug).startswith("Drawn at version 6")
    with start(EXAMPLES / "word_counter.py", hub.url, slug) as counter:
        try:
            async with connect(hub.url, slug, token=TOKEN) as canvas:
                await until(lambda: all("words" in node.data for node in canvas.nodes.values()))
                assert canvas.nodes["build"].data == {"words": 3}
                await canvas.update_node("ship", label="Ship it on a Friday")
                await until(lambda: canvas.nodes["ship"].data == {"words": 5})
                assert [peer.name for peer in canvas.peers.values()] == ["Word counter"]
        finally:
            counter.send_signal(signal.SIGINT)
    assert counter.returncode == 0
    assert output_of(plan, hub.url, slug).startswith("Already drawn at version 6")


async def test_the_example_spoke_serves_until_it_is_interrupted(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        await canvas.add_node("a", label="quiet")

        async def is_served():
            return (await canvas.call("operations.list", {"query": "text.shout"}))["operations"]

        with start(EXAMPLES / "text_spoke.py", hub.url) as spoke:
            try:
                await until_answer(is_served)
                assert await canvas.call("text.count", {"text": "two words"}) == 2
                assert [w async for w in canvas.subscribe("text.words", {"text": "a b"})] == [
                    "a",
                    "b",
                ]
                assert (
                    await canvas.call("text.shout", {"id": "a"})
                    == canvas.nodes["a"].label
                    == "QUIET"
                )
            finally:
                spoke.send_signal(signal.SIGINT)
        assert spoke.returncode == 0


async def test_the_example_agent_corrects_a_note_and_leaves_the_chart_offline(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        with start(EXAMPLES / "proofreader.py", hub.url, slug) as agent:
            try:
                await until(lambda: canvas.nodes)
                await canvas.add_node("n", data={"text": "Oil teh pump"})
                await until(lambda: canvas.nodes["n"].data == {"text": "Oil the pump"})
            finally:
                agent.send_signal(signal.SIGINT)
        await until(lambda: canvas.nodes["proofreader"].data["status"] == "offline")


async def test_the_readmes_bot_runs(start_hub):
    hub = start_hub()
    source = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    with start("-c", source.replace("http://127.0.0.1:8765", hub.url)) as bot:
        try:
            assert bot.stdout.readline() == "['Hello']\n"
            async with connect(hub.url, "demo", token=TOKEN) as canvas:
                await canvas.checkpoint("v1")
            assert bot.stdout.readline() == "admin CanvasSnapshot {'name': 'v1'}\n"
        finally:
            bot.kill()


def test_a_bot_that_dies_the_moment_its_write_returns_loses_nothing(start_hub):
    hub = start_hub()
    source = (
        "import os, sys, hub_client.blocking as sdk;"
        "sdk.connect(sys.argv[1], 'w', create=True).add_node('a');"
        "os._exit(0)"
    )
    output_of("-c", source, hub.url)
    hub.kill()
    assert [event["payload"]["id"] for event in hub.logged_events("w")] == ["a"]
