"""The app through long silences, lost replies and bad timing."""

import asyncio
import json
from collections import defaultdict

from playwright.async_api import expect

from hub_client import AddNode, connect
from tests.support.hidden_tab import hideable_tab
from tests.support.hub_process import TOKEN
from tests.support.proxy import Proxy
from tests.support.tab import places
from tests.support.waiting import until, until_answer
from tests.support.wire import join

CARDS = [AddNode(id=id, label=id.upper(), x=n * 260, y=0) for n, id in enumerate("ab")]
THREE_SHORT_TIMERS = """(async () => {
    const start = performance.now();
    for (let n = 0; n < 3; n++) await new Promise((done) => setTimeout(done, 10));
    return performance.now() - start;
})()"""


async def test_a_hidden_tab_keeps_its_socket_behind_a_proxy_that_drops_quiet_ones(
    start_hub, chromium, tmp_path
):
    hub = start_hub(heartbeat_interval=0.5)
    clock = await join(hub, "w")
    async with (
        Proxy(hub, idle_timeout=2) as proxy,
        hideable_tab(chromium, tmp_path / "profile") as tab,
    ):

        async def add_and_see(id):
            await clock.do("add_node", {"id": id})
            await until_answer(lambda: tab.evaluate(f"!!document.querySelector('[data-id={id}]')"))

        async def is_throttled():
            return await tab.evaluate(THREE_SHORT_TIMERS) > 1500

        await tab.open(f"{proxy.url}/w/w?token={TOKEN}")
        await add_and_see("early")
        await tab.hide()
        await until_answer(is_throttled)
        sent = tab.events["Network.webSocketFrameSent"]
        await clock.state()  # Skips the heartbeats so far.
        for _ in range(24):  # Past six time-outs, and the 10 s of silence that the SDK allows.
            await clock.next("heartbeat")
        assert await tab.evaluate("document.visibilityState") == "hidden"
        # It needed to send nothing, so harder throttling would not matter either.
        assert tab.events["Network.webSocketFrameSent"] == sent > 0

        await tab.show()
        await add_and_see("late")
        assert tab.events["Network.webSocketCreated"] == 1


async def test_a_socket_that_closes_after_it_was_replaced_leaves_the_tab_connected(
    hub, slug, bot, new_tab
):
    await bot.batch(CARDS)
    async with Proxy(hub) as proxy:
        tab, sockets = await new_tab(), []
        tab.page.on("websocket", lambda socket: sockets.append(socket))
        await (await tab.open(proxy.url, slug)).node("a").click()
        (old_session,) = await until(lambda: set(bot.peers))
        proxy.strand()
        await tab.page.evaluate("dispatchEvent(new Event('offline'))")
        (new_session,) = await until(lambda: set(bot.peers) - {old_session})

        assert not sockets[0].is_closed()
        proxy.cut_stranded()
        await until(lambda: sockets[0].is_closed() and old_session not in bot.peers)
        await tab.drag_node("a", 0, 100)
        await until(lambda: places(bot)["a"] == [0, 100])
        await expect(tab.status).to_have_text("Saved")
        assert (set(bot.peers), len(sockets)) == ({new_session}, 2)


async def test_a_drop_that_a_peers_turns_into_a_cycle_is_refused_and_the_tab_goes_on(
    hub, slug, bot, new_tab
):
    await bot.add_node("small", node_type="area", x=0, y=0, width=200, height=150)
    await bot.add_node("large", node_type="area", x=300, y=0, width=500, height=400)
    async with Proxy(hub) as proxy:
        tab = await (await new_tab()).open(proxy.url, slug)
        await tab.agrees_with(bot)
        proxy.drops_requests = True
        await tab.drag_node("small", 400, 100, at=(0.3, 0.08))
        await expect(tab.status).to_have_text("Saving…")
        await bot.reparent_node("large", "small", x=250, y=20)
        await tab.agrees_with(bot)
        await expect(tab.status).to_have_text("Saving…")

        proxy.cut()
        await expect(tab.page.get_by_role("alert")).to_contain_text("inside")
        await expect(tab.status).to_have_text("Saved")
        await tab.agrees_with(bot)
        assert len(hub.logged_events(slug)) == 3


async def test_what_was_sent_goes_again_unchanged_whatever_was_edited_since(
    hub, slug, bot, new_tab
):
    await bot.add_node("n", node_type="note", label="N", x=0, y=0, data={"text": "x"})
    sendings = defaultdict(list)

    def note(message):
        if (frame := json.loads(message))["type"] == "command":
            sendings[frame["id"]].append((frame["name"], frame["payload"]))

    def count(name):
        return sum(each[0][0] == name for each in sendings.values())

    async with Proxy(hub) as proxy:
        tab = await new_tab(service_workers="allow")
        tab.page.on("websocket", lambda socket: socket.on("framesent", note))
        await tab.open(proxy.url, slug)
        # By then it has the text editor's files, which the proxy would drop too.
        await until_answer(lambda: tab.page.evaluate("!!navigator.serviceWorker.controller"))
        proxy.drops_requests = True
        for _ in range(2):
            await tab.drag_node("n", 0, 60)
        await tab.node("n").dblclick()
        await expect(tab.writing).to_be_focused()
        await tab.press("Control+End")
        await tab.type("1")
        await until(lambda: count("edit_text"))
        await tab.type("23")
        await expect(tab.status).not_to_have_text("Saved")
        unanswered = list(sendings)

        proxy.cut()
        await until(lambda: bot.nodes["n"].data["text"] == "x123")
        await expect(tab.status).to_have_text("Saved")
    assert len(unanswered) >= 3
    for id in unanswered:
        assert sendings[id] == [sendings[id][0]] * 2
    assert places(bot) == {"n": [0, 120]}


async def test_two_tabs_that_both_reload_offline_land_each_edit_once(start_hub, new_tab):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        await bot.batch(CARDS)
        first = await (await new_tab()).open(hub.url, "w")
        tabs = {"a": first, "b": await (await new_tab(first)).open(hub.url, "w")}
        await first.page.evaluate("navigator.serviceWorker.ready.then(() => null)")
        hub.kill()
        for id, tab in tabs.items():
            await tab.drag_node(id, 0, 50)
            await expect(tab.status).to_have_text("Offline · 1 waiting")
        for tab in tabs.values():
            await tab.page.reload()
            await expect(tab.status).to_contain_text("Offline")

        await asyncio.to_thread(hub.start)
        await until(lambda: places(bot) == {"a": [0, 50], "b": [260, 50]})
        for tab in tabs.values():
            await expect(tab.status).to_have_text("Saved")
            await tab.agrees_with(bot)
        assert sorted(event["payload"]["id"] for event in hub.logged_events("w")[2:]) == ["a", "b"]
