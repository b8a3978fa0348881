from playwright.async_api import expect

from tests.support.hub_process import sign
from tests.support.tab import tab_fixture
from tests.support.waiting import until, until_answer

ADA = sign("ada", "read", "write")
# The keys must work from the moment that the canvas shows, however busy the browser is.
UNDO_AT_FIRST_SIGHT = """new MutationObserver((_, observer) => {
    if (!document.querySelector(".top-bar")) return;
    observer.disconnect();
    const keys = { key: "z", ctrlKey: true, bubbles: true };
    document.body.dispatchEvent(new KeyboardEvent("keydown", keys));
}).observe(document, { childList: true, subtree: true })"""


@tab_fixture
async def drawn(bot):
    await bot.add_node("a", label="Pump", x=0, y=0)
    await bot.add_node("b", label="Valve", x=300, y=0)
    await bot.move_node("a", 0, 150)
    await bot.remove_node("b", reason="sold")


def deeds(tab):
    return tab.page.locator(".timeline .description")


async def test_the_slider_shows_the_past_read_only_and_restores_it(drawn, bot, visit):
    tab = await visit(ADA)
    await tab.press("y")
    await expect(deeds(tab)).to_have_text(
        ["bot removed “Valve”: sold", "bot moved “Pump”", "bot added “Valve”", "bot added “Pump”"]
    )
    await tab.page.get_by_role("slider", name="Version").fill("2")
    await expect(tab.node("b")).to_be_attached()
    await tab.node("a").click()
    await tab.press("Delete")
    await bot.add_node("c", x=0, y=-100)
    await expect(tab.page.get_by_role("slider")).to_have_attribute("max", "5")
    assert await tab.shown() == {"a": [0, 0], "b": [300, 0]}

    await tab.button("Restore").click()
    await until(lambda: sorted(bot.nodes) == ["a", "b"])
    await expect(tab.status).to_have_text("Saved")
    await tab.agrees_with(bot)
    await tab.button("Undo").click()
    await until(lambda: sorted(bot.nodes) == ["a", "c"])


async def test_a_node_has_its_own_history_and_a_removed_one_comes_back(drawn, bot, visit):
    tab = await visit(ADA)
    await tab.press("y")
    await deeds(tab).first.click()
    await tab.button("Bring it back").click()
    await until(lambda: "b" in bot.nodes)
    await tab.node("a").click()
    await expect(deeds(tab)).to_have_text(["bot moved “Pump”", "bot added “Pump”"])
    await deeds(tab).last.click()
    await tab.button("Restore this node").click()
    await until(lambda: (bot.nodes["a"].y, "b" in bot.nodes) == (0, True))


async def test_a_version_is_named_and_a_bot_reverted_from_the_timeline(drawn, bot, visit):
    tab = await visit(ADA)
    await tab.press("y")
    await tab.page.get_by_label("Name this version").fill("<b>Draft</b>")
    await tab.press("Enter")
    await expect(deeds(tab).first).to_have_text("ada named this version “<b>Draft</b>”")
    await deeds(tab).get_by_text("bot moved").click()
    await tab.button("Revert bot from here on").click()
    await until(lambda: (bot.nodes["a"].y, "b" in bot.nodes) == (0, True))


async def test_undo_outlasts_a_reload_and_says_what_it_left_alone(drawn, bot, visit):
    tab = await visit(ADA)
    await tab.drag_node("a", 100, 0)
    await until(lambda: bot.nodes["a"].x == 100)
    await tab.press("Delete")
    await until(lambda: not bot.nodes)
    await tab.page.add_init_script(UNDO_AT_FIRST_SIGHT)
    await tab.page.reload()
    await until(lambda: "a" in bot.nodes)
    await bot.move_node("a", 50, 50)
    await tab.press("Control+z")
    await expect(tab.page.get_by_text("“Pump”. bot has changed or used it since.")).to_be_visible()
    assert bot.nodes["a"].x == 50


async def test_agents_show_their_status_task_and_activity_as_they_change(bot, visit):
    await bot.call("agents.provision", {"id": "lead", "label": "Lead"})
    tab = await visit()
    await tab.press("g")
    badge = tab.node("lead").locator(".badge")
    await expect(badge).to_have_text("provisioning")
    agent = await bot.register_agent("lead")
    await expect(badge).to_have_text("online")
    await agent.set_task("Reading <i>page 3</i>")
    await agent.log("Found the pump")
    for _ in range(2):
        await expect(tab.node("lead")).to_contain_text("Reading <i>page 3</i>")
        await expect(tab.page.get_by_role("list", name="Activity")).to_contain_text(
            "Found the pump"
        )
        await tab.page.reload()
        await expect(tab.status).to_have_text("Saved")
        await tab.press("g")
    await agent.close("done for today")
    await expect(badge).to_have_text("offline")
    await expect(tab.node("lead").locator(".current-task")).to_have_text(["done for today"])


async def test_folds_and_the_viewport_follow_a_person_and_nobody_else(hub, slug, bot, visit):
    await bot.add_node("room", node_type="area", label="Room", x=0, y=0, width=400, height=300)
    await bot.add_node("a", label="Pump", parent="room", x=50, y=80)
    eve = sign("eve", "read")
    tab = await visit(eve)
    await tab.node("room").click(position={"x": 200, "y": 20})
    await tab.button("Fold").click()
    await expect(tab.node("a")).to_have_count(0)
    await tab.button("Zoom out").click()

    async def saved_view():
        headers = {"Authorization": f"Bearer {eve}"}
        url, input = f"{hub.url}/api/canvas/get_view", {"workspace": slug}
        view = (await (await tab.page.request.post(url, data=input, headers=headers)).json())[
            "data"
        ]
        return view["folded"] and view["viewport"] and view["viewport"]["zoom"] < 1

    await until_answer(saved_view)
    elsewhere, another = await visit(eve), await visit()
    assert await elsewhere.node("room").bounding_box() == await tab.node("room").bounding_box()
    assert ([*await elsewhere.shown()], [*await another.shown()]) == (["room"], ["room", "a"])
    assert bot.version == 2
