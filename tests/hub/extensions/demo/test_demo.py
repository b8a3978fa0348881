import asyncio

from hub.extensions.demo import inspector
from hub_client import connect
from tests.support.hub_process import TOKEN, run_hub
from tests.support.waiting import until


async def test_the_demo_builds_every_part_once_and_its_bot_follows_the_result(hub, slug):
    for _ in range(2):
        built = await asyncio.to_thread(run_hub, "demo", slug, url=hub.url, token=TOKEN)
        assert (built.returncode, built.stdout) == (0, f"Open {hub.url}/w/{slug}\n"), built.stderr
    async with connect(hub.url, slug, token=TOKEN) as canvas:
        by_type = {each.node_type: each for each in canvas.nodes.values()}
        assert by_type["jupyter:cell"].data["outputs"]
        await canvas.notebooks.shutdown(by_type["jupyter:notebook"].id)
        assert len((await canvas.simulation.list())[0]["results"]) == 1
        (passage,) = (await canvas.trace(by_type["workflow:flow"].id))["sources"]
        assert "shaft seal" in passage["text"]

        def says(words):
            return words in str(canvas.nodes.get(inspector.NOTE))

        bot = asyncio.create_task(inspector.inspect(canvas))
        await until(lambda: says("up to date. 6 of its 6"))
        change = {"node": by_type["table"].id, "row": 3, "value": "9 l"}
        await canvas.call("documents.update_row", change)
        await until(lambda: says("this has changed: volume"))
        bot.cancel()
        await asyncio.wait([bot])


async def test_a_part_that_cannot_run_says_so_and_the_rest_is_built(start_hub, monkeypatch):
    hub = start_hub(max_kernels=0)
    monkeypatch.setenv("CC", "no-such-compiler")
    built = await asyncio.to_thread(run_hub, "demo", url=hub.url, token=TOKEN)
    assert "The simulation has not run: Building the model needs a C compiler" in built.stderr
    assert "The workflow has answered" in built.stderr
    async with connect(hub.url, "pump", token=TOKEN) as canvas:
        cards = {each.label for each in canvas.nodes.values() if each.node_type == "card"}
    assert cards == {"The simulation", "The notebook"}
