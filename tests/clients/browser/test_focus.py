"""Where the keys go: to dialogs and menus while they are open, and to edges by Tab."""

import json

import pytest
from playwright.async_api import expect

from hub_client import AddEdge, AddNode
from tests.support.waiting import until

ENDS = [AddNode(id="a", label="Pump", x=0, y=0), AddNode(id="b", label="Valve", x=400, y=0)]
PASTE = """() => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", "Pasted");
    document.body.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""


async def test_the_canvas_behind_a_dialog_or_a_menu_takes_no_keys(bot, visit):
    await bot.add_node("a", label="Pump", x=0, y=0)
    tab = await visit()
    await tab.node("a").click()

    async def strike():
        await tab.press("Backspace")
        await tab.page.evaluate("document.activeElement.blur()")
        for key in ("Delete", "Control+x", "ArrowLeft", "n"):
            await tab.press(key)
        await tab.page.evaluate(PASTE)
        await tab.press("Escape")

    await tab.button("Share").click()
    await tab.page.get_by_label("For").fill("guest")
    await tab.button("Create link").click()
    await expect(tab.button("Revoke guest")).to_be_visible()
    await expect(tab.button("Create link")).to_be_focused()
    await tab.press("Backspace")
    await tab.button("Revoke guest").click()
    await expect(tab.button("Revoke guest")).to_have_count(0)
    await expect(tab.page.get_by_role("dialog")).to_be_focused()
    await strike()
    await expect(tab.page.get_by_role("dialog")).to_have_count(0)
    await tab.button("Menu").click()
    await expect(tab.page.get_by_role("menuitem").first).to_be_focused()
    await strike()
    await expect(tab.page.get_by_role("menu")).to_have_count(0)

    await tab.press("ArrowDown")
    await until(lambda: bot.version > 1)
    assert (bot.version, [(each.x, each.y) for each in bot.nodes.values()]) == (2, [(0, 4)])


async def test_an_edge_is_reached_by_tab_and_found_by_its_label(bot, visit):
    await bot.batch([*ENDS, AddEdge(id="e", source="a", target="b")])
    tab = await visit()
    edge = tab.page.get_by_role("group", name="Edge from Pump to Valve")
    await bot.add_node("far", x=9000, y=9000)
    await tab.node("b").focus()
    for _ in range(3):
        await tab.press("Tab")
        if await tab.page.locator(".edge.selected").count():
            break
    await expect(edge).to_be_focused()
    await tab.press("Enter")
    await tab.type("Crème feed\n")
    await until(lambda: bot.edges["e"].label == "Crème feed")

    await tab.press("Escape")
    await expect(tab.status).to_have_text("Saved")
    await tab.press("/")
    await tab.type("far\n")
    await expect(edge).to_have_count(0)
    await tab.press("/")
    await tab.type("creme")
    await expect(tab.page.get_by_role("option")).to_have_text(["Crème feedPump → Valve"])
    await tab.press("Enter")
    await expect(tab.page.locator(".edge-label.selected")).to_be_in_viewport()
    await tab.press("Delete")
    await until(lambda: not bot.edges)


async def test_arrow_ends_are_drawn_as_imported(hub, slug, web, new_tab):
    ends = {
        "plain": ({}, ["end"]),
        "none": ({"toEnd": "none"}, []),
        "back": ({"fromEnd": "arrow", "toEnd": "none"}, ["start"]),
        "both": ({"fromEnd": "arrow"}, ["end", "start"]),
    }
    box = {"type": "text", "text": "", "width": 100, "height": 60}
    nodes = [
        {"id": f"{id}{x}", "x": x, "y": row * 100, **box}
        for row, id in enumerate(ends)
        for x in (0, 400)
    ]
    edges = [{"id": id, "fromNode": f"{id}0", "toNode": f"{id}400", **ends[id][0]} for id in ends]
    content = json.dumps({"nodes": nodes, "edges": edges})
    (await web.post(f"/api/workspaces/{slug}/import", content=content)).raise_for_status()
    tab = await (await new_tab()).open(hub.url, slug)
    tips = """(edge) => [...(edge.querySelector(".heads")?.getAttribute("d") ?? "")
        .matchAll(/M([\\d.]+)/g)].map(([, x]) => (x < 250 ? "start" : "end"))"""
    for id, (_, wanted) in ends.items():
        assert await tab.page.locator(f".edge[data-edge={id}]").evaluate(tips) == wanted


@pytest.mark.parametrize(("width", "height"), [(320, 568), (390, 844), (667, 375)])
async def test_the_main_menu_fits_a_phone(visit, width, height):
    tab = await visit(viewport={"width": width, "height": height})
    await tab.button("Menu").click()
    await expect(tab.page.get_by_role("menuitem").first).to_be_focused()
    await expect(tab.page.get_by_role("menu")).to_be_in_viewport(ratio=1)
    await tab.page.get_by_role("menuitem", name="Keyboard shortcuts").click()
    await expect(tab.page.get_by_role("dialog")).to_be_visible()
