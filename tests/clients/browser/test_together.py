"""Two browsers and a bot on one canvas, through everything that can go wrong."""

import asyncio
import json

from playwright.async_api import expect

from hub_client import AddNode, connect
from tests.support.hub_process import TOKEN, sign
from tests.support.tab import places
from tests.support.waiting import until, until_answer

CARDS = [AddNode(id=id, label=id.upper(), x=n * 260, y=0) for n, id in enumerate("abc")]


class Line:
    """A tab's sockets, on which the test can hold or lose what passes."""

    def __init__(self):
        self.is_holding = False
        self.patches_to_drop = 0
        self.sent = []
        self._held = []

    async def tap(self, tab):
        await tab.page.route_web_socket("**/ws/*", self._connect)
        return tab

    def release(self):
        self.is_holding = False
        for hub, message in self._held:
            hub.send(message)
        self._held.clear()

    def _connect(self, page):
        hub = page.connect_to_server()

        def from_page(message):
            self.sent.append(json.loads(message)["type"])
            self._held.append((hub, message))
            if not self.is_holding:
                self.release()

        def from_hub(message):
            if self.patches_to_drop and json.loads(message)["type"] == "patch":
                self.patches_to_drop -= 1
            else:
                page.send(message)

        page.on_message(from_page)
        hub.on_message(from_hub)


async def converge(bot, *tabs):
    for tab in tabs:
        await expect(tab.status).to_have_text("Saved")
    await bot.wait_for_version((await bot.call("canvas.get_state"))["version"])
    for tab in tabs:
        await tab.agrees_with(bot)


async def can_reload_offline(tab):
    await until_answer(lambda: tab.page.evaluate("navigator.serviceWorker.controller !== null"))


async def test_two_browsers_and_a_bot_converge(start_hub, new_tab):
    hub, line = start_hub(), Line()
    async with connect(hub.url, "w", token=sign("bot", "read", "write"), create=True) as bot:
        await bot.batch(CARDS)
        ada = await (await line.tap(await new_tab())).open(
            hub.url, "w", sign("ada", "read", "write")
        )
        bob = await (await new_tab()).open(hub.url, "w", sign("bob", "read", "write"))

        # Concurrent drags, of different nodes and then of the same one.
        await asyncio.gather(
            ada.drag_node("a", 0, 100), bob.drag_node("b", 0, -100), bot.move_node("c", 520, 200)
        )
        await converge(bot, ada, bob)
        assert places(bot) == {"a": [0, 100], "b": [260, -100], "c": [520, 200]}
        start = await ada.point(ada.node("a"))
        for tab in (ada, bob):
            await tab.pull(start, start)
        for tab, down in ((ada, 60), (bob, -60)):
            await tab.page.mouse.move(start[0], start[1] + down, steps=4)
        await asyncio.gather(ada.page.mouse.up(), bob.page.mouse.up())
        await converge(bot, ada, bob)
        assert places(bot)["a"] in ([0, 160], [0, 40])

        # A rejection: the bot removes one of two nodes while Ada's move of both is on its way.
        line.is_holding = True
        await ada.node("b").click()
        await ada.node("c").click(modifiers=["Shift"])
        await ada.drag_node("b", 40, 0)
        await expect(ada.status).to_have_text("Saving…")
        assert (await ada.shown())["b"] == [300, -100]
        await bot.remove_node("c")
        line.release()
        await expect(ada.page.get_by_role("alert")).to_contain_text("Someone deleted")
        await converge(bot, ada, bob)
        assert places(bot)["b"] == [260, -100]

        # A dropped patch.
        line.patches_to_drop = 1
        await bot.add_node("missed", x=520, y=100)
        await bot.move_node("b", 260, -60)
        await converge(bot, ada, bob)
        assert (line.patches_to_drop, line.sent.count("resync")) == (0, 1)

        # A restart, with an edit from each meanwhile, and a reload while the hub is still away.
        await can_reload_offline(bob)
        hub.kill()
        await ada.drag_node("missed", 0, 80)
        await bob.drag_node("b", 0, 200)
        adding = await bot.submit(AddNode(id="late", x=520, y=-100))
        for tab in (ada, bob):
            await expect(tab.status).to_have_text("Offline · 1 waiting")
        await bob.page.reload()
        await expect(bob.status).to_have_text("Offline · 1 waiting")
        assert (await bob.shown())["b"] == [260, 140]
        before = len(hub.logged_events("w"))
        await asyncio.to_thread(hub.start)
        await adding
        await converge(bot, ada, bob)
        assert places(bot).items() >= {"missed": [520, 180], "b": [260, 140]}.items()
        assert sorted(event["actor"] for event in hub.logged_events("w")[before:]) == [
            "ada",
            "bob",
            "bot",
        ]


async def test_offline_edits_from_two_tabs_land_once_also_if_their_tab_is_gone(start_hub, new_tab):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        await bot.batch(CARDS)
        first = await (await new_tab()).open(hub.url, "w")
        tabs = [first, *[await (await new_tab(first)).open(hub.url, "w") for _ in range(2)]]
        hub.kill()
        for tab, id in zip(tabs, "abc", strict=True):
            await tab.drag_node(id, 0, 50)
            await expect(tab.status).to_have_text("Offline · 1 waiting")
        await tabs.pop().page.close()
        await asyncio.to_thread(hub.start)
        await converge(bot, *tabs)
        assert sorted(event["payload"]["id"] for event in hub.logged_events("w")[3:]) == [
            "a",
            "b",
            "c",
        ]
        await first.page.reload()
        await converge(bot, first)
        assert bot.version == 6


async def test_unsent_edits_go_in_the_next_users_name_only_if_they_say_so(start_hub, new_tab):
    hub, line = start_hub(), Line()
    ada, bob = (sign(name, "read", "write") for name in ("ada", "bob"))
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        await bot.batch(CARDS)
        tab = await (await line.tap(await new_tab())).open(hub.url, "w", ada)
        line.is_holding = True
        await tab.drag_node("a", 0, 50)
        await expect(tab.status).to_have_text("Saving…")
        other = await new_tab(tab)
        await tab.page.close()
        await converge(bot, await other.open(hub.url, "w", bob))
        assert bot.version == 3
        await other.page.context.clear_cookies()
        await other.page.reload()
        await expect(other.page.get_by_text("keeps your 1 unsent edit")).to_be_visible()
        await (await other.open(hub.url, "w", bob)).button("Send as me").click()
        await until(lambda: places(bot)["a"] == [0, 50])
        await converge(bot, await other.open(hub.url, "w", ada))
        assert [event["actor"] for event in hub.logged_events("w")[3:]] == ["bob"]


async def test_a_drag_is_presence_until_it_ends_and_then_one_command(bot, visit):
    await bot.batch(CARDS)
    ada, bob = await visit(sign("ada", "read", "write")), await visit()
    await ada.pull_node("a", 0, 120)

    async def sees_it_in_flight():
        return (await bob.shown())["a"] == [0, 120]

    await until_answer(sees_it_in_flight)
    await expect(bob.node("a").locator(".remote-selection")).to_have_text("ada")
    await expect(bob.page.locator(".cursor")).to_have_text("ada")
    assert bot.version == 3
    await ada.page.mouse.up()
    await converge(bot, ada, bob)
    assert (bot.version, places(bot)["a"]) == (4, [0, 120])

    await ada.pull_node("a", 0, 90)
    await ada.press("Escape")
    await ada.page.mouse.up()
    await converge(bot, ada, bob)
    assert bot.version == 4

    await ada.button("Change your name").click()
    await ada.type("Ada L\n")
    await expect(bob.button("Go to Ada L")).to_be_visible()


async def test_a_bots_presence_shows_and_a_malformed_one_does_no_harm(bot, visit):
    await bot.batch(CARDS)
    tab = await visit()
    bot.set_presence({"cursor": {"x": 5, "y": 80}, "selection": ["b"]})
    await expect(tab.page.locator(".cursor")).to_have_text("Planner")
    await expect(tab.node("b").locator(".remote-selection")).to_have_text("Planner")
    bot.set_presence(
        {"name": 7, "cursor": "here", "selection": {"b": 1}, "drag": [None, {"id": "a", "x": "1"}]}
    )
    await expect(tab.page.locator(".cursor, .remote-selection")).to_have_count(0)
    await tab.agrees_with(bot)


async def test_a_remote_edit_does_not_take_away_what_is_being_typed(bot, visit):
    await bot.batch(CARDS)
    tab = await visit()
    await tab.node("a").dblclick()
    await tab.type("Half")
    await bot.move_node("a", 0, 40)
    await bot.update_node("a", data={"text": "from the bot"})
    await expect(tab.node("a")).to_contain_text("from the bot")
    await tab.type(" done")
    await tab.page.reload()
    await until(lambda: bot.nodes["a"].label == "Half done")
