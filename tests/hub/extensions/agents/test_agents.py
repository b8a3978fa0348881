import sqlite3
from contextlib import closing

import pytest

from tests.support.hub_process import sign
from tests.support.people import add, canvas, logged, node, people
from tests.support.waiting import until, until_answer
from tests.support.wire import join

CARD = {"name": "Scout", "skills": [{"id": "find", "name": "Find"}], "protocolVersion": "0.3.0"}
PERSISTED = {
    *(f"WORKSPACE_{each}" for each in ("PROVISIONING", "PROVISION_FAILED", "ONLINE", "OFFLINE")),
    *(f"WORKSPACE_{each}" for each in ("DEGRADED", "REMOVED", "MOVED", "EXPANDED", "COLLAPSED")),
    *(f"AGENT_{each}" for each in ("ASSIGNED", "REMOVED", "REPLACED", "MOVED", "CARD_UPDATED")),
}
ROUTES = {
    "provisioning": [],
    "failed": [("fail", {"reason": "no image"})],
    "online": [("register", {})],
    "degraded": [("register", {}), ("heartbeat", {"error_rate": 1})],
    "offline": [("register", {}), ("leave", {})],
}
# From each status, where each step leads. Those left out are illegal.
MACHINE = {
    "provisioning": {"fail": "failed", "register": "online"},
    "failed": {"provision": "provisioning"},
    "online": {"register": "online", "heartbeat": "online", "leave": "offline"},
    "degraded": {"register": "degraded", "heartbeat": "online", "leave": "offline"},
    "offline": {"provision": "provisioning", "register": "online", "heartbeat": "online"},
}


@pytest.fixture
async def ada(hub, slug):
    return (await people(hub, slug, "ada"))[0]


async def step(wire, name, id="a", **input):
    return await wire.call(f"agents.{name}", {"id": id, **input})


async def refused(wire, name, id="a", **input):
    error = await wire.failure(f"agents.{name}", {"id": id, **input})
    assert error["code"] == "ILLEGAL_TRANSITION", error
    return error["message"]


async def facts(wire, **filters):
    return [event["type"] for event in await logged(wire, **filters) if event["type"] in PERSISTED]


async def reaches(wire, status, id="a"):
    async def is_so():
        return (await step(wire, "get", id))["status"] == status

    await until_answer(is_so)


async def bring_up(wire, id="a", **registration):
    await step(wire, "provision", id)
    return await step(wire, "register", id, **registration)


async def test_a_whole_life_logs_all_fourteen_events(ada):
    await step(ada, "provision", agent={"id": "scout", "model": "small"})
    await step(ada, "fail", reason="no image")
    await bring_up(ada, card=CARD)
    await step(ada, "heartbeat", error_rate=0.5, sample_error="the model timed out")
    await step(ada, "replace", agent={"id": "scout", "model": "large"})
    await step(ada, "expand", members=[{"id": "m1"}, {"id": "m2", "agent": {"id": "clerk"}}])
    await step(ada, "move", "m2", parent="m1")
    await step(ada, "provision", "b")
    await step(ada, "transfer", to="b")
    posts = {each["id"]: each for each in (await ada.call("agents.list"))["agents"]}
    assert {id: (each["parent"], each["status"]) for id, each in posts.items()} == {
        "a": (None, "offline"),
        "m1": ("a", "provisioning"),
        "m2": ("m1", "provisioning"),
        "b": (None, "provisioning"),
    }
    assert (posts["a"]["agent"], posts["b"]["agent"]["model"]) == (None, "large")
    assert posts["b"]["card"] == CARD
    await step(ada, "collapse")
    await step(ada, "unassign", "b")
    await step(ada, "remove", "b", reason="not needed")

    assert [*(await canvas(ada))["nodes"]] == ["a"]
    rows = (await ada.call("history.structure_events", {"limit": 1000}))["rows"]
    assert {row["event_type"] for row in rows if row["event_type"].isupper()} == PERSISTED
    (moved,) = (row for row in rows if row["event_type"] == "AGENT_MOVED")
    assert (moved["workspace_id"], moved["agent_id"], moved["target_id"]) == ("a", "scout", "b")
    gone = (await ada.failure("agents.get", {"id": "b"}))["details"]["gone"]
    assert (gone["actor"], gone["reason"]) == ("ada", "not needed")
    assert "its team was collapsed" in (await ada.failure("agents.get", {"id": "m2"}))["message"]


@pytest.mark.rules("H4")
@pytest.mark.parametrize("status", MACHINE)
async def test_each_step_from_each_status_is_taken_or_refused(ada, status):
    for name in ("provision", "fail", "register", "heartbeat", "leave"):
        await step(ada, "provision", name)
        for earlier, input in ROUTES[status]:
            await step(ada, earlier, name, **input)
        before, input = await logged(ada), {"reason": "x"} if name == "fail" else {}
        if name in MACHINE[status]:
            await step(ada, name, name, **input)
            assert (await node(ada, name))["data"]["status"] == MACHINE[status][name]
        else:
            assert f"is {status}, and can" in await refused(ada, name, name, **input)
            assert await logged(ada) == before


async def test_the_error_rate_degrades_at_a_half_and_recovers_under_a_tenth(ada):
    assert (await bring_up(ada))["interval"] == 30
    since, rates = len(await logged(ada)), (0, 0.49, 0.5, 0.9, 0.1, 0.099, 0.3)
    statuses = [(await step(ada, "heartbeat", error_rate=rate))["status"] for rate in rates]
    assert statuses == [*["online"] * 2, *["degraded"] * 3, *["online"] * 2]
    assert await facts(ada, after=since) == ["WORKSPACE_DEGRADED", "WORKSPACE_ONLINE"]


async def test_a_node_has_one_agent_and_an_agent_one_node(hub, slug, ada):
    await bring_up(ada, agent={"id": "scout"})
    await step(ada, "provision", "b")
    assert "replace or remove it" in await refused(ada, "assign", agent={"id": "clerk"})
    assert "replace or remove it" in await refused(ada, "register", agent={"id": "clerk"})
    assert "move it" in await refused(ada, "assign", "b", agent={"id": "scout"})
    assert "has no agent" in await refused(ada, "unassign", "b")
    assert "only its own" in await refused((await people(hub, slug, "bob"))[0], "heartbeat")
    await step(ada, "replace", agent={"id": "clerk"})
    assert "only its own" in await refused(ada, "heartbeat")
    assert "is no team" in await refused(ada, "collapse")
    await add(ada, "card")
    assert "is no agent's" in await refused(ada, "register", "card")
    cycle = await ada.failure("agents.move", {"id": "a", "parent": "a"})
    assert cycle["code"] == "PARENT_CYCLE"


async def test_ordinary_commands_keep_the_chart_true(ada):
    await bring_up(ada, agent={"id": "scout"})
    await add(ada, "room")
    since = len(await logged(ada))
    forged = await ada.do("update_node", {"id": "a", "data": {"status": "failed"}})
    assert (forged["code"], forged["details"]["field"]) == ("ILLEGAL_TRANSITION", "status")
    await ada.do("update_node", {"id": "a", "label": "Scout", "data": {"color": "red"}})
    await ada.do("move_node", {"id": "a", "x": 9, "y": 9})
    await ada.do("reparent_node", {"id": "a", "parent": "room"})
    await ada.do("remove_node", {"id": "room", "recursive": True})
    await ada.do("undo")
    assert await facts(ada, after=since) == [
        *("WORKSPACE_MOVED", "AGENT_REMOVED", "WORKSPACE_REMOVED"),
        *("WORKSPACE_PROVISIONING", "AGENT_ASSIGNED"),
    ]
    await add(ada, "copy", node_type="agent:workspace", data=(await node(ada, "a"))["data"])
    assert (await step(ada, "get", "copy"))["agent"] is None

    await step(ada, "register")
    await ada.call("history.restore", {"version": 2})
    assert (await step(ada, "get"))["status"] == "online"


async def test_silence_takes_an_agent_offline_and_a_launch_fails_on_its_time_out(start_hub):
    wire = await join(start_hub(agent_offline_after=0.2), "w")
    await bring_up(wire)
    await step(wire, "provision", "slow", timeout=0.05)
    await reaches(wire, "offline")
    await reaches(wire, "failed", "slow")
    events = await logged(wire, type=["WORKSPACE_OFFLINE", "WORKSPACE_PROVISION_FAILED"])
    assert {(event["actor"], event["payload"]["reason"]) for event in events} == {
        ("hub", "no heartbeat for 0.2 s"),
        ("hub", "it did not register in time"),
    }
    await step(wire, "heartbeat")
    assert (await facts(wire, node="a")).count("WORKSPACE_ONLINE") == 2


async def test_a_deadline_outlasts_a_crash_and_needs_nobody_in_the_workspace(start_hub):
    hub = start_hub()
    await step(await join(hub, "w"), "provision", timeout=1)
    hub.kill()
    hub.settings["agent_offline_after"] = 0.1
    log = hub.start().folder_of("w") / "events.jsonl"
    await until(lambda: b"WORKSPACE_PROVISION_FAILED" in log.read_bytes())


@pytest.mark.rules("H5")
async def test_tasks_activity_and_views_are_broadcast_and_kept_but_not_logged(start_hub):
    hub = start_hub()
    (bot,) = await people(hub, "w", "bot")
    await bring_up(bot)
    reader, log = await join(hub, "w", token=sign("eve", "read")), hub.logged_events("w")
    view = {"viewport": {"x": 1, "y": 2, "zoom": 0.5}, "folded": ["a"]}
    for name, value in view.items():
        await reader.call("canvas.set_view", {name: value})
    watcher = await join(hub, "w")
    await step(bot, "heartbeat", current_task="Reading page 3")
    entries = [await step(bot, "log_activity", summary=f"Step {n}") for n in range(3)]
    await bot.call("canvas.set_view", {"folded": []})
    heard = []
    while not heard or heard[-1].get("payload") != {"identity": "bot", "folded": []}:
        heard.append(await watcher.next("signal"))
    assert [
        (each["name"], each["payload"]) for each in heard if each["name"] != "VIEW_UPDATED"
    ] == [
        ("TASK_UPDATED", {"node": "a", "current_task": "Reading page 3"}),
        *(("ACTIVITY_LOGGED", entry) for entry in entries),
    ]

    hub.kill()
    reader = await join(hub.start(), "w", token=sign("eve", "read"))
    assert hub.logged_events("w") == log
    assert (await step(reader, "get"))["current_task"] == "Reading page 3"
    assert await reader.call("canvas.get_view") == view
    page = await reader.call("agents.activity", {"limit": 2})
    rest = await reader.call("agents.activity", {"before": page["next"]})
    assert (page["activity"] + rest["activity"], rest["next"]) == (entries[::-1], None)


async def test_a_workspace_made_anew_has_none_of_the_old_ones_side_rows(hub, slug, ada, admin):
    await bring_up(ada)
    await step(ada, "log_activity", summary="A secret")
    await ada.call("canvas.set_view", {"folded": ["a"]})
    await admin.call("workspaces.delete", {"workspace": slug})
    (ada,) = await people(hub, slug, "ada")
    assert (await ada.call("agents.activity"))["activity"] == []
    assert (await ada.call("canvas.get_view"))["folded"] == []


async def test_what_is_past_its_retention_is_dropped(start_hub):
    hub = start_hub()
    wire = await join(hub, "w")
    await bring_up(wire)
    await step(wire, "log_activity", summary="Old news")
    await wire.call("canvas.set_view", {"folded": ["a"]})
    hub.stop()
    hub.settings["activity_retention"] = 0.001
    assert (await (await join(hub.start(), "w")).call("agents.activity"))["activity"] == []

    def is_empty():
        with closing(sqlite3.connect(hub.data / "side.sqlite")) as database:
            return not database.execute("select * from activity_logs").fetchall()

    await until(is_empty)


async def test_a_collapse_is_reverted_with_what_was_under_the_team(hub, slug, ada):
    await bring_up(ada)
    await step(ada, "expand", members=[{"id": "m"}])
    since = (await add(ada, "card", parent="m"))["version"]
    await step((await people(hub, slug, "bot"))[0], "collapse")
    await ada.call("history.revert", {"actor": "bot", "version": since})
    assert [(await node(ada, id))["parent"] for id in ("m", "card")] == ["a", "m"]
    await step(ada, "provision", "b")
    await ada.do("undo")
    assert sorted((await canvas(ada))["nodes"]) == ["a", "card", "m"]
