import asyncio

from playwright.async_api import expect

from hub_client import connect
from tests.support.hub_process import TOKEN, sign
from tests.support.tab import tab_fixture
from tests.support.waiting import until


async def begin_writing(tab, key):
    await tab.node("n").dblclick()
    await expect(tab.writing).to_be_focused()
    await tab.press(key)
    return tab


def text_of(bot):
    return bot.nodes["n"].data["text"]


@tab_fixture
async def typists(bot, visit):
    await bot.add_node("n", node_type="note", label="Ours", x=0, y=0, data={"text": " 🐟 海 "})
    return [
        await begin_writing(await visit(sign(name, "read", "write")), key)
        for name, key in (("ada", "Control+Home"), ("bob", "Control+End"))
    ]


async def test_two_people_and_a_bot_write_in_one_note_and_see_each_others_carets(bot, typists):
    ada, bob = typists
    await asyncio.gather(
        ada.type("Ada was 👩‍🔬 here", delay=5),
        bob.type("and 漢字 Bob too", delay=5),
        bot.splice_text("n", 1, 2, "🐋", base=" 🐟 海 "),
    )
    merged = "Ada was 👩‍🔬 here 🐋 海 and 漢字 Bob too"
    await until(lambda: text_of(bot) == merged)
    for tab, other in ((ada, "bob"), (bob, "ada")):
        await expect(tab.writing).to_have_text(merged)
        await expect(tab.writing.locator(".remote-caret")).to_have_attribute("data-name", other)
    before_caret = (
        "(caret) => caret.previousSibling?.textContent || caret.parentNode.firstChild.data"
    )
    assert await bob.page.locator(".remote-caret").evaluate(before_caret) == "Ada was 👩‍🔬 here"

    await ada.press("Escape")
    await expect(bob.page.locator(".remote-caret")).to_have_count(0)
    await ada.press("Control+z")
    await expect(bob.writing).to_have_text(" 🐋 海 and 漢字 Bob too")


async def test_a_plain_update_reaches_an_open_editor_which_goes_on(bot, typists):
    _, bob = typists
    await bob.type("one")
    await until(lambda: text_of(bot).endswith("one"))
    await bot.update_node("n", data={"text": "Quite new: one"})
    await expect(bob.writing).to_have_text("Quite new: one")
    await bob.type(" two")
    await until(lambda: text_of(bot) == "Quite new: one two")


async def test_what_is_typed_offline_outlasts_a_reload_and_merges(start_hub, new_tab):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        await bot.add_node("n", node_type="note", label="Ours", x=0, y=0, data={"text": "middle"})
        ada, bob = [await (await new_tab()).open(hub.url, "w") for _ in range(2)]
        await begin_writing(ada, "Control+Home")
        await begin_writing(bob, "Control+End")
        await ada.page.evaluate("navigator.serviceWorker.ready.then(() => null)")
        hub.kill()
        await expect(ada.status).to_contain_text("Offline")
        await ada.type("first ")
        await bob.type(" last")
        await ada.press("Escape")
        await expect(ada.status).to_contain_text("waiting")
        await ada.page.reload()
        await expect(ada.node("n")).to_contain_text("first middle")
        await (await begin_writing(ada, "Control+Home")).type("The ")
        await asyncio.to_thread(hub.start)
        await until(lambda: text_of(bot) == "The first middle last")
        for tab in (ada, bob):
            await expect(tab.writing).to_have_text("The first middle last")


async def test_typing_in_the_inspector_is_no_shortcut_once_its_node_is_gone(bot, visit):
    await bot.add_node("n", node_type="note", label="Ours", x=0, y=0)
    tab = await visit()
    await tab.node("n").click()
    await tab.press("i")
    await tab.page.get_by_role("textbox", name="Markdown").click()
    await tab.freeze_stopwatch()
    await bot.remove_node("n")
    await expect(tab.page.get_by_role("textbox", name="Markdown")).to_have_count(0)
    await tab.type("nice")
    await expect(tab.page.get_by_text("This canvas is empty")).to_be_visible()
