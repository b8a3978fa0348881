import asyncio
import json
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator
from mcp import MCPError

from hub.gateways.mcp.tools import MAX_REPLY_BYTES
from hub.gateways.mcp.transports import MAX_SESSIONS_EACH
from tests.support.agents import agent, use
from tests.support.hub_process import TOKEN, environment, run_hub, sign
from tests.support.lab import make_lab
from tests.support.waiting import PATIENCE, until_answer
from tests.support.web import browser
from tests.support.wire import join

pytestmark = pytest.mark.filterwarnings("ignore::mcp.MCPDeprecationWarning")

OLDER_CLIENT = {
    "protocolVersion": "2025-06-18",
    "capabilities": {},
    "clientInfo": {"name": "t", "version": "1"},
}
TRANSPORTS = pytest.mark.parametrize("transport", ["http", "stdio"])
MODES = pytest.mark.parametrize("mode", ["auto", "legacy"])


async def watches(wire):
    listed = await wire.call("calls.list", {"operation": "canvas.watch", "status": "running"})
    return [each["workspace"] for each in listed["calls"]]


@TRANSPORTS
@MODES
async def test_an_agent_finds_its_way_with_about_thirty_tools(hub, admin, slug, transport, mode):
    await admin.serve(make_lab(slug))
    async with agent(hub, transport, mode=mode) as client:
        tools = (await client.list_tools()).tools
        assert 15 <= len(tools) <= 30
        for tool in tools:
            Draft202012Validator.check_schema(tool.input_schema)
            assert len(tool.description) > 20, tool.name

        await use(client, "workspaces_create", workspace=slug, title="Plan")
        for _ in range(2):
            await use(
                client, "canvas_add_node", workspace=slug, id="a", label="Pump", idempotency_key="k"
            )
        state = await use(client, "canvas_get_state", workspace=slug)
        assert (state["nodes"]["a"]["label"], state["version"]) == ("Pump", 1)
        assert (await use(client, "canvas_find_nodes", workspace=slug, text="PUMP"))["total"] == 1

        (found,) = (await use(client, "operations_list", query=f"{slug} flip"))["operations"]
        (described,) = (await use(client, "operations_describe", operations=[found["name"]]))[
            "operations"
        ]
        assert described["input_schema"]["required"] == ["x", "y"]
        assert await use(
            client, "operations_call", operation=found["name"], input={"x": 1, "y": 2}
        ) == {"x": 2, "y": 1}

        wrong = await client.call_tool(
            "canvas_add_node", {"workspace": slug, "id": "b", "lable": "x"}
        )
        assert (wrong.is_error, "lable" in wrong.content[0].text) == (True, True)

        assert await resource_title(client, f"canvas://{slug}") == "Plan"
        (contents,) = (await client.read_resource(f"canvas://{slug}")).contents
        assert json.loads(contents.text) == state


async def resource_title(client, uri, cursor=None):
    page = await client.list_resources(cursor=cursor)
    titles = {each.uri: each.title for each in page.resources}
    return (
        titles[uri]
        if uri in titles or not page.next_cursor
        else await resource_title(client, uri, page.next_cursor)
    )


async def test_replies_stay_small_on_a_large_canvas_and_pages_cover_it(hub, slug):
    nodes = [{"id": f"n{n}", "x": n, "y": 0, "label": "泵" * 20} for n in range(1500)]
    nodes[7]["data"] = {"text": "long " * 100_000}
    await join(hub, slug)
    async with agent(hub) as client:

        async def small(tool, **arguments):
            result = await client.call_tool(tool, arguments)
            assert len(result.content[0].text.encode()) <= MAX_REPLY_BYTES
            return result.structured_content

        commands = [{"name": "add_node", "payload": node} for node in nodes]
        written = await small("canvas_batch", workspace=slug, commands=commands)
        assert (written["version"], "truncated" in written) == (1500, True)
        assert "truncated" in await small(
            "operations_call", operation="canvas.export", input={"workspace": slug}
        )
        seen, cursor = [], "0"
        while cursor is not None:
            page = await small("canvas_get_state", workspace=slug, cursor=cursor, max_bytes=1e9)
            seen, cursor = [*seen, *page["nodes"]], page["page"]["next_cursor"]
        assert seen == [node["id"] for node in nodes]
        part = await small("canvas_get_text", workspace=slug, id="n7", start=499_990)
        assert (part["text"], part["length"], part["next_start"]) == ("long long ", 500_000, None)


@pytest.mark.embedded
async def test_a_client_that_never_closes_its_sessions_loses_only_its_own_oldest(hub, slug):
    opening = {"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": OLDER_CLIENT}
    async with browser(hub, sign(slug)) as web, agent(hub, mode="legacy") as bystander:
        web.headers["Accept"] = "application/json, text/event-stream"
        opened = [await web.post("/mcp", json=opening) for _ in range(MAX_SESSIONS_EACH + 1)]
        ids = [{"Mcp-Session-Id": each.headers["mcp-session-id"]} for each in opened[:2]]
        assert [(await web.delete("/mcp", headers=id)).status_code for id in ids] == [404, 200]
        assert await use(bystander, "workspaces_list")


@TRANSPORTS
async def test_a_listener_hears_of_changes_to_what_it_may_read(hub, slug, transport):
    wire = await join(hub, slug)
    async with agent(hub, transport, sign("ada", "read", workspace=slug)) as client:
        assert [each.name for each in (await client.list_resources()).resources] == [slug]
        with pytest.raises(MCPError, match="ACCESS_DENIED"):
            await client.read_resource("canvas://other")
        with pytest.raises(MCPError, match="ACCESS_DENIED"):
            await client.listen(resource_subscriptions=["canvas://other"]).__aenter__()
        async with client.listen(resource_subscriptions=[f"canvas://{slug}"]) as changes:
            for id in "ab":
                await wire.do("add_node", {"id": id})
                assert (await asyncio.wait_for(anext(changes), PATIENCE)).uri == f"canvas://{slug}"

        async def has_stopped():
            return slug not in await watches(wire)

        await until_answer(has_stopped)


@TRANSPORTS
async def test_an_older_client_subscribes_until_it_unsubscribes_or_leaves(hub, slug, transport):
    wire, heard, uri = await join(hub, slug), [], f"canvas://{slug}"

    async def hear(message):
        heard.append(message.params.uri)

    async def has_heard():
        await wire.do("clear_canvas")  # The client opens its stream for notices in its own time.
        return heard

    async def has_stopped():
        return slug not in await watches(wire)

    async with agent(hub, transport, mode="legacy", message_handler=hear) as client:
        assert client.server_capabilities.resources.subscribe
        await client.subscribe_resource(uri)
        assert {*await until_answer(has_heard)} == {uri}
        await client.unsubscribe_resource(uri)
        await until_answer(has_stopped)
        await client.subscribe_resource(uri)
        assert not await has_stopped()
    await until_answer(has_stopped)


@pytest.mark.parametrize("cause", ["revocation", "stop"])
async def test_an_open_stream_ends_with_its_token_or_its_hub(start_hub, cause):
    hub = start_hub()
    wire = await join(hub, "w")
    made = await wire.call("tokens.create", {"id": "ada"})
    async with browser(hub, made["token"]) as web:
        web.headers["Accept"] = "application/json, text/event-stream"
        opened = await web.post(
            "/mcp", json={"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": OLDER_CLIENT}
        )
        web.headers["Mcp-Session-Id"] = opened.headers["mcp-session-id"]
        as_another = await web.get("/mcp", headers={"Authorization": f"Bearer {sign('eve')}"})
        assert as_another.status_code == 404
        async with web.stream("GET", "/mcp") as stream:
            assert stream.status_code == 200
            if cause == "stop":
                assert hub.stop() == 0
            else:
                await wire.call("tokens.revoke", {"token_id": made["token_id"]})
            await stream.aread()
    assert " ERROR " not in hub.log


async def test_stdio_rides_out_a_restart_of_the_hub(start_hub):
    hub = start_hub()
    await join(hub, "w")
    async with (
        agent(hub, "stdio") as client,
        client.listen(resource_subscriptions=["canvas://w"]) as changes,
    ):
        hub.kill()
        away = await client.call_tool("workspaces_list", {})
        assert away.structured_content["code"] == "CONNECTION_FAILED"
        hub.port = 0
        await (await join(hub.start(), "w")).do("add_node", {"id": "a"})
        assert (await asyncio.wait_for(anext(changes), PATIENCE)).uri == "canvas://w"
        assert (await use(client, "canvas_get_state", workspace="w"))["version"] == 1


def test_nothing_but_protocol_reaches_stdout(hub, tmp_path):
    messages = [
        {"id": 1, "method": "initialize", "params": OLDER_CLIENT},
        {"method": "notifications/initialized"},
        {"id": 2, "method": "tools/call", "params": {"name": "no_such_tool"}},
    ]
    command = [sys.executable, "-m", "hub", "mcp"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        command, env=environment(url=hub.url, token=TOKEN), text=True, **pipes
    ) as server:
        server.stdin.write(
            "".join(json.dumps({"jsonrpc": "2.0", **each}) + "\n" for each in messages)
        )
        server.stdin.flush()
        assert [json.loads(server.stdout.readline())["id"] for _ in range(2)] == [1, 2]
        server.stdin.close()
        assert server.stdout.read() == ""
    assert server.returncode == 0

    refused = run_hub("mcp", url=hub.url, token="wrong")
    assert (refused.returncode, refused.stdout, "UNAUTHENTICATED" in refused.stderr) == (
        1,
        "",
        True,
    )
