"""Whichever server a client meets, it is the same hub."""

import asyncio

import pytest

from tests.support.agents import agent, use
from tests.support.cluster import peers_of
from tests.support.hub_process import sign
from tests.support.web import browser, events
from tests.support.wire import command, join, refusal
from tests.support.yjs import Typist


async def events_until(wire, version):
    seen = []
    while not seen or seen[-1]["version"] < version:
        seen += (await wire.next("patch"))["events"]
    return seen


@pytest.mark.rules("N1")
async def test_writers_on_two_servers_see_one_order_which_is_the_logs(pair, slug):
    wires = [await join(server, slug) for server in pair * 2]

    async def write(number, wire):
        for count in range(100):
            await wire.send(command("add_node", {"id": f"{number}-{count}"}))
            await asyncio.sleep(0.001)
        return await events_until(wire, 400)

    first, *others = await asyncio.gather(*map(write, range(4), wires))
    assert others == [first] * 3
    logged = pair[0].logged_events(slug)
    assert [(e["version"], e["id"], e["ts"]) for e in first] == [
        (e["version"], e["id"], e["ts"]) for e in logged
    ]
    assert [each["ts"] for each in first] == sorted(each["ts"] for each in first)
    for number in "0123":
        own = [each["payload"]["id"] for each in first if each["payload"]["id"][0] == number]
        assert own == [f"{number}-{count}" for count in range(100)]


async def test_a_race_between_servers_has_one_winner(pair, slug):
    one, other = [await join(server, slug) for server in pair]
    for round in range(15):
        a, b = f"a{round}", f"b{round}"
        await one.do(
            "batch", {"commands": [{"name": "add_node", "payload": {"id": n}} for n in (a, b)]}
        )
        answers = await asyncio.gather(
            one.do("reparent_node", {"id": a, "parent": b}),
            other.do("reparent_node", {"id": b, "parent": a}),
        )
        assert sorted(each.get("code", "") for each in answers) == ["", "PARENT_CYCLE"]
        same = command("checkpoint", {"name": "x"}, ack=True)
        await asyncio.gather(one.send(same), other.send(same))
        acks = [await wire.next("ack") for wire in (one, other)]
        assert sorted(each["duplicate"] for each in acks) == [False, True]
    assert len(pair[0].logged_events(slug)) == 15 * 4


@pytest.mark.rules("N2")
async def test_a_read_or_a_resume_on_another_server_has_the_last_write(start_servers, slug):
    servers = start_servers(2, redis=None)
    async with browser(servers[0]) as writes, browser(servers[1]) as reads:
        await writes.post("/api/workspaces", json={"slug": slug})
        at = f"/api/workspaces/{slug}"
        for version in range(1, 20):
            (event,) = (await writes.post(f"{at}/nodes", json={"id": f"n{version}"})).json()[
                "events"
            ]
            if version % 2:
                assert (await reads.get(f"{at}/state")).json()["version"] == version
            else:
                resume = {"version": version, "event_id": event["id"], "ts": event["ts"]}
                assert (await join(servers[1], slug, resume=resume)).welcome["resumed"]


async def test_a_command_too_large_for_the_bus_comes_in_one_patch(pair, slug):
    writer, reader = [await join(server, slug) for server in pair]
    adding = [{"id": f"n{number}", "label": "x" * 900} for number in range(2000)]
    await writer.do("batch", {"commands": [{"name": "add_node", "payload": p} for p in adding]})
    assert len((await reader.next("patch"))["events"]) == 2000


async def test_typing_and_undo_go_on_from_server_to_server(pair, slug):
    one, other = [await join(server, slug) for server in pair]
    await one.do("add_node", {"id": "n"})
    await other.do("splice_text", {"id": "n", "text": "pump"})
    typists = [
        Typist((await w.call("canvas.open_text", {"id": "n"}))["update"]) for w in (one, other)
    ]
    await asyncio.gather(
        one.do("edit_text", typists[0].type(0, "the ")),
        other.do("edit_text", typists[1].type(4, " leaks")),
    )
    for wire in (one, other):
        assert (await wire.state())["nodes"]["n"]["data"]["text"] == "the pump leaks"
    for wire in (one, other, one, other):
        await wire.do("undo")
    assert (await one.state())["nodes"] == {}


async def test_renaming_deleting_and_making_anew_reach_the_other_server(pair, slug):
    admin, here = await join(pair[0], None), {"workspace": slug}
    wire = await join(pair[1], slug)
    await wire.do("add_node", {"id": "old"})
    await admin.call("workspaces.update", here | {"title": "Valves"})
    assert (await wire.next("signal"))["payload"] == {"title": "Valves"}
    async with browser(pair[1]) as web, events(web, f"/api/workspaces/{slug}/events") as stream:
        await admin.call("workspaces.delete", here)
        assert [data.get("code") async for _, data in stream][1:] == ["WORKSPACE_NOT_FOUND"]
    assert (await wire.farewell())["code"] == "WORKSPACE_NOT_FOUND"
    assert (await refusal(pair[1], slug, create=False))["code"] == "WORKSPACE_NOT_FOUND"
    await (await join(pair[0], slug)).do("add_node", {"id": "new"})
    assert list((await join(pair[1], slug)).snapshot["nodes"]) == ["new"]


async def test_presence_and_signals_cross_once(pair, slug):
    early = await join(pair[0], slug, name="Early")
    await early.send({"type": "presence", "state": {"cursor": [1, 2]}})
    await early.next("presence")
    late = await join(pair[1], slug)
    session = early.welcome["session"]
    assert await late.next("presence") == {
        "type": "presence",
        "peers": {session: {"cursor": [1, 2]}},
        "who": {session: {"id": "admin", "name": "Early"}},
    }
    await late.send({"type": "presence", "state": {}})
    await peers_of(early, lambda peers: late.welcome["session"] in peers)
    for number, sender in enumerate((early, late, early)):
        await sender.send({"type": "signal", "name": "wave", "payload": number, "key": str(number)})
        for wire in (early, late):
            assert (await wire.next("signal"))["payload"] == number
    early.cut()
    assert (await late.next("presence"))["peers"] == {session: None}


@pytest.mark.rules("N3")
async def test_a_revocation_holds_on_every_server_once_it_is_answered(pair, slug):
    admin = await join(pair[0], slug)
    for number in range(5):
        token = sign(f"{slug}-{number}", "read")
        wire = await join(pair[1], slug, token=token)
        await admin.call("tokens.revoke", {"token": token})
        assert (await refusal(pair[1], slug, token=token))["code"] == "TOKEN_REVOKED"
        assert (await wire.farewell())["code"] == "TOKEN_REVOKED"


async def test_an_older_mcp_client_can_use_its_session_on_another_server(pair, slug):
    await join(pair[0], slug)
    async with browser(pair[0]) as first, browser(pair[1]) as second:
        headers = {"Accept": "application/json, text/event-stream"}
        client = {"protocolVersion": "2025-06-18", "capabilities": {}}
        client["clientInfo"] = {"name": "test", "version": "1"}

        def message(method, params):
            return {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}

        opened = await first.post("/mcp", json=message("initialize", client), headers=headers)
        headers |= {"Mcp-Session-Id": opened.headers["mcp-session-id"]}
        headers |= {"Mcp-Protocol-Version": "2025-06-18"}
        using = message("tools/call", {"name": "workspaces_list", "arguments": {}})
        assert slug in (await second.post("/mcp", json=using, headers=headers)).text
        subscribing = message("resources/subscribe", {"uri": f"canvas://{slug}"})
        assert (
            "another server" in (await second.post("/mcp", json=subscribing, headers=headers)).text
        )
        assert (await second.get("/mcp", headers=headers)).status_code == 405
    async with agent(pair[1]) as newer:
        assert await use(newer, "workspaces_list")


@pytest.mark.rules("N4")
async def test_an_agent_goes_offline_once_though_its_own_server_is_gone(start_servers, slug):
    home, *others = start_servers(3, agent_offline_after=2)
    watchers = [await join(server, slug) for server in others]
    agent = await join(home, slug)
    for step in ("provision", "register"):
        for id in "abc":
            await agent.call(f"agents.{step}", {"id": id})
    home.kill()
    offline = set()
    while len(offline) < 3:
        patch = await watchers[0].next("patch")
        offline |= {e["payload"]["id"] for e in patch["events"] if e["type"] == "WORKSPACE_OFFLINE"}
    for wire in watchers:  # Behind whatever either server still has to say.
        await wire.do("checkpoint", {"name": "end"})
    assert [each["type"] for each in home.logged_events(slug)].count("WORKSPACE_OFFLINE") == 3
