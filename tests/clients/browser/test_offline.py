"""What a browser has to show while the hub is unreachable."""

from playwright.async_api import expect

from hub_client import AddNode, connect
from tests.support.hub_process import TOKEN
from tests.support.tab import places
from tests.support.waiting import until, until_answer


async def test_a_closed_canvas_is_listed_offline_and_opens_as_it_was_left(start_hub, new_tab):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        note = AddNode(id="n", node_type="note", x=300, y=0, data={"text": "Start"})
        await bot.batch([AddNode(id="a", x=0, y=0), note])
        await bot.call("workspaces.update", {"title": "Pumps"})
        first = await (await new_tab()).open(hub.url, "w")
        await until_answer(lambda: first.page.evaluate("!!navigator.serviceWorker.controller"))
        tab = await new_tab(first)
        await bot.add_node("theirs", x=0, y=-120)
        await first.drag_node("a", 0, 100)
        await first.node("n").dblclick()
        await expect(first.writing).to_be_focused()
        await first.type(" and end")
        await until(lambda: bot.nodes["n"].data["text"] == "Start and end")
        await expect(first.status).to_have_text("Saved")
        await first.page.close()
        left = places(bot)
    hub.kill()

    await tab.page.goto(hub.url)
    kept = tab.page.get_by_role("list", name="Offline workspaces")
    await kept.get_by_role("link", name="Pumps").click()
    await expect(tab.status).to_have_text("Offline")
    await expect(tab.node("n")).to_have_text("Start and end")
    assert await tab.shown() == left == {"a": [0, 100], "n": [300, 0], "theirs": [0, -120]}
