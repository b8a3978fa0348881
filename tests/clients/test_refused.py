"""A rule's refusal is final in both SDKs, and in the released ones, which do not know its code."""

import json
import subprocess
import sys

import pytest

from hub_client import AddNode, connect, errors
from tests.clients.browser.test_sdk import BROWSER
from tests.hub.workspaces.test_released_clients import released  # noqa: F401
from tests.support.hub_process import TOKEN, HubProcess, environment

EXTENSION = """
from hub.api import Extension, Refused

strict = Extension("strict")

@strict.rule(node_type="forbidden")
def refuse(change):
    raise Refused("This board takes no such cards.")
"""
# Each sends a write that is refused and one more, and prints the error and what it is left with.
PYTHON = """
import asyncio, json, sys
from hub_client import connect

async def main():
    async with connect(*sys.argv[1:], create=True) as canvas:
        writes = canvas.add_node("no", node_type="forbidden"), canvas.add_node("yes")
        error, _ = await asyncio.gather(*writes, return_exceptions=True)
        state = [*canvas.nodes], canvas.status
        print(json.dumps([error.code, error.message, error.retryable, *state]))

asyncio.run(main())
"""
NODE = """
const [module, url, slug] = process.argv.slice(1);
const canvas = await (await import(module)).connect(url, slug, { create: true });
const refused = canvas.addNode({ id: "no", node_type: "forbidden" }).catch((error) => error);
await canvas.addNode({ id: "yes" });
const { code, message, retryable } = await refused;
console.log(JSON.stringify([code, message, retryable, [...canvas.nodes.keys()], canvas.status]));
await canvas.close();
"""
MESSAGE = "This board takes no such cards."


@pytest.fixture(scope="module")
def strict_hub(tmp_path_factory):
    folder = tmp_path_factory.mktemp("strict")
    (folder / "strict.py").write_text(EXTENSION)
    (metadata := folder / "strict-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: strict\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[canvas_hub.extensions]\nstrict = strict:strict\n")
    process = HubProcess(folder, variables={"PYTHONPATH": str(folder)}).start()
    yield process
    process.kill()


async def test_python_raises_refused_and_rolls_the_write_back(strict_hub, slug):
    async with connect(strict_hub.url, slug, token=TOKEN, create=True) as client:
        write = await client.submit(AddNode(id="no", node_type="forbidden"))
        assert "no" in client.nodes
        with pytest.raises(errors.Refused, match=MESSAGE):
            await write
        assert (dict(client.nodes), client.pending, client.can_undo) == ({}, 0, False)
        with pytest.raises(errors.Refused, match=MESSAGE):
            await client.call("canvas.add_node", {"id": "no", "node_type": "forbidden"})


@pytest.mark.parametrize("sdk", ["python", "node", "released python", "released node"])
def test_the_refusal_is_final_and_the_next_write_lands(strict_hub, slug, released, sdk):  # noqa: F811
    (node, script), _ = released["node"]
    in_node = [node, "--input-type=module", "--eval", NODE]
    command, variables = {
        "python": ([sys.executable, "-c", PYTHON], {}),
        "node": ([*in_node, BROWSER / "sdk/src/index.ts"], {}),
        "released python": ([sys.executable, "-c", PYTHON], released["python"][1]),
        "released node": ([*in_node, script.with_name("canvas-hub.js")], {}),
    }[sdk]
    printed = subprocess.check_output(
        [*command, strict_hub.url, slug], env=environment(token=TOKEN) | variables, timeout=60
    )
    assert json.loads(printed) == ["REFUSED", MESSAGE, False, ["yes"], "synced"]
