import asyncio
import json

from tests.support.agents import agent, use
from tests.support.hub_process import run_hub, sign
from tests.support.web import bearer, events
from tests.support.wire import join


def token_of(door):
    return sign(door, "read", "write")


async def test_an_edit_through_each_gateway_reaches_both_kinds_of_subscriber_in_one_order(
    hub, web, slug
):
    watcher, writer = await join(hub, slug), await join(hub, slug, token=token_of("socket"))

    async def by_mcp(transport):
        async with agent(hub, transport, token_of(f"mcp-{transport}")) as client:
            await use(client, "canvas_add_node", workspace=slug, id=f"mcp-{transport}")

    async def by_command_line():
        arguments = ("nodes", "add", slug, "--id", "cli", "--url", hub.url)
        done = await asyncio.to_thread(run_hub, *arguments, token=token_of("cli"))
        assert done.returncode == 0, done.stderr

    async with events(web, f"/api/workspaces/{slug}/events") as stream:
        assert (await anext(stream))[0] == "snapshot"
        await asyncio.gather(
            writer.do("add_node", {"id": "socket"}),
            web.post(
                f"/api/workspaces/{slug}/nodes",
                json={"id": "http"},
                headers=bearer(token_of("http")),
            ),
            by_mcp("http"),
            by_mcp("stdio"),
            by_command_line(),
        )
        over_sse = await stream.take(5)
    over_socket = await watcher.answers(5)

    assert over_sse == [("patch", event) for event in over_socket]
    assert [event["version"] for event in over_socket] == [1, 2, 3, 4, 5]
    assert [event["id"] for event in over_socket] == [
        each["id"] for each in hub.logged_events(slug)
    ]
    doors = ("socket", "http", "mcp-http", "mcp-stdio", "cli")
    assert {event["payload"]["id"]: event["actor"] for event in over_socket} == dict(
        zip(doors, doors, strict=True)
    )


async def test_every_gateway_gives_the_same_error(hub, web, slug):
    wire = await join(hub, slug)
    move = {"id": "missing", "x": 1, "y": 2}
    input = {"workspace": slug, **move}
    async with agent(hub) as client:
        by_mcp = await client.call_tool("canvas_move_node", input)
    by_command_line = run_hub(
        "call", "canvas.move_node", json.dumps(input), "--json", url=hub.url, token=token_of("cli")
    )
    errors = [
        await wire.do("move_node", move),
        await wire.failure("canvas.move_node", input),
        (await web.post("/api/canvas/move_node", json=input)).json(),
        (await web.patch(f"/api/workspaces/{slug}/nodes/missing", json={"x": 1, "y": 2})).json(),
        by_mcp.structured_content,
        json.loads(by_command_line.stderr),
    ]
    told = [{name: error[name] for name in ("code", "message", "details")} for error in errors]
    assert told == [told[0]] * 6
    assert (told[0]["code"], by_mcp.is_error, by_command_line.returncode) == (
        "NODE_NOT_FOUND",
        True,
        1,
    )
