import asyncio
from datetime import datetime

import pytest

from hub_client import MoveNode, blocking, connect
from hub_protocol.errors import IllegalTransition, NothingToUndo, VersionNotFound
from tests.support.hub_process import TOKEN, sign
from tests.support.waiting import until, until_answer


def client(hub, slug, name="bot"):
    return connect(hub.url, slug, token=sign(name, "read", "write"), create=True)


async def test_a_bot_reads_the_past_and_goes_back_to_it(hub, slug):
    async with client(hub, slug) as bot:
        await bot.add_node("a", label="Pump")
        await bot.checkpoint("drawn")
        then = datetime.now()
        await bot.remove_node("a", reason="sold")
        history = bot.history
        page = await history.events(node="a", order="newest", limit=1)
        assert ([event.type for event in page.events], page.next) == (["NodeRemoved"], 3)
        assert (await history.state(then)) == await history.state("drawn") == await history.state(2)
        assert [each["name"] for each in await history.checkpoints()] == ["drawn"]
        assert len((await history.structure_events(node="a", until=then))["rows"]) == 1
        assert (await history.diff("drawn"))["nodes"]["removed"][0]["label"] == "Pump"
        assert (await history.node("a"))["gone"]["reason"] == "sold"
        with pytest.raises(VersionNotFound):
            await history.state(99)
        assert (await history.restore("drawn")).kind == "restore"
        assert (bot.nodes["a"].label, await history.restore("drawn")) == ("Pump", None)
        await history.revert("bot", 0)
        assert not bot.nodes


async def test_a_bot_undoes_a_series_and_hears_what_was_left_alone(hub, slug):
    async with client(hub, slug) as bot, client(hub, slug, "ada") as ada:
        with pytest.raises(NothingToUndo):
            await bot.undo()
        await bot.add_node("a", x=0, y=0)
        for x in (1, 2):
            await bot.execute(MoveNode(id="a", x=x, y=0), series="walk")
        assert ((await bot.undo()).skipped, bot.nodes["a"].x) == ([], 0)
        assert ((await bot.redo()).kind, bot.nodes["a"].x) == ("redo", 2)
        await ada.move_node("a", 7, 7)
        (left,) = (await bot.undo()).skipped
        assert (left.field, left.actor, bot.nodes["a"].x) == ("place", "ada", 7)


async def test_bots_that_write_in_one_text_at_once_keep_all_their_words(hub, slug):
    async with client(hub, slug) as one, client(hub, slug, "two") as other:
        await one.add_node("n", data={"text": "🐟 one 海 two"})
        await other.wait_for_version(1)
        await asyncio.gather(
            one.splice_text("n", 2, 5, "first"),
            other.replace_text("n", "🐟 one 海 second"),
        )
        await one.append_text("n", "!")
        await other.wait_for_version(4)
        assert one.nodes["n"].data == other.nodes["n"].data == {"text": "🐟 first 海 second!"}


async def test_an_agent_reports_its_work_and_goes_offline_when_its_client_closes(hub, slug, admin):
    def post():
        return admin.call("agents.get", {"workspace": slug, "id": "scout"})

    async with client(hub, slug) as bot:
        agent = await bot.register_agent("scout", model="small", card={"name": "Scout"})
        assert bot.nodes["scout"].data["status"] == agent.status == "online"
        async with agent.working("Reading"):
            assert (await post())["current_task"] == "Reading"
            await agent.log("Found it", details={"page": 3})
        with pytest.raises(KeyError):
            async with agent.working("Writing"):
                raise KeyError("pen")
        assert (agent.error_rate, await agent.heartbeat()) == (0.5, "degraded")
        assert (await post())["reason"] == "KeyError: 'pen'"
    assert ((await post())["status"], (await post())["current_task"]) == ("offline", None)
    async with client(hub, slug) as bot:
        await bot.register_agent("scout")
        assert (await post())["agent"] == {"id": "scout", "model": "small", "actor": "bot"}


async def test_heartbeats_go_by_themselves_through_a_restart_until_the_agent_is_replaced(start_hub):
    hub = start_hub(agent_offline_after=0.6)
    async with client(hub, "w") as bot:
        agent = await bot.register_agent("scout")
        hub.kill()
        hub.start()
        restarted = datetime.now().timestamp()

        async def is_heard():
            return (await bot.call("agents.get", {"id": "scout"}))["heard_at"] > restarted

        await until(lambda: bot.status == "offline")
        await until_answer(is_heard)
        await bot.call("agents.replace", {"id": "scout", "agent": {"id": "another"}})
        with pytest.raises(IllegalTransition, match="another agent"):
            await agent.wait_closed()


async def test_an_agent_that_was_taken_away_does_not_take_its_node_back(hub, slug):
    async with client(hub, slug) as bot:
        agent = await bot.register_agent("scout")
        for step in ("leave", "provision"):
            await bot.call(f"agents.{step}", {"id": "scout"})
        assert await agent.heartbeat() == "online"
        for step in ("unassign", "provision"):
            await bot.call(f"agents.{step}", {"id": "scout"})
        with pytest.raises(IllegalTransition):
            await agent.heartbeat()


def test_the_blocking_client_does_the_same(hub, slug):
    with blocking.connect(hub.url, slug, token=TOKEN, create=True) as bot:
        bot.add_node("n")
        bot.append_text("n", "Hello")
        bot.undo()
        assert bot.history.state(2).nodes["n"].data == {"text": "Hello"}
        assert not bot.nodes["n"].data.get("text")
        with bot.register_agent("scout") as agent:
            with pytest.raises(OSError, match="full"), agent.working("Saving"):
                raise OSError("full")
            assert agent.heartbeat() == agent.status == "degraded"
        assert bot.call("agents.get", {"id": "scout"})["status"] == "offline"
