from playwright.async_api import expect

from hub_client import table_data
from tests.clients.browser.test_story import WIDE, line, newest
from tests.support import models
from tests.support.hub_process import sign
from tests.support.pdfs import Sheet
from tests.support.waiting import until

PUMPS = [
    ["Parameter", "K1", "K2"],
    ["Pressure [bar]", "1.5", "2.5"],
    ["Ambient", "Max 70°C", "Max 60°C"],
]


async def test_a_feed_is_chosen_accepted_and_swept_at_the_model(visit, bot):
    sheet = Sheet()
    sheet.table(72, 100, PUMPS)
    await bot.documents.ingest(sheet.finish(), name="pumps.pdf", x=0, y=500)
    (region,) = await bot.documents.regions("pumps", kind="table")
    table = await bot.documents.place("pumps", region["id"], x=0, y=0)
    speeds = table_data([[0, 0], [10, 1500]], ["Time [s]", "Speed [rpm]"])
    await bot.add_node("speeds", node_type="table", x=0, y=250, width=300, data=speeds)
    model = (await bot.simulation.upload(models.fmu(), x=560, y=0))["model"]
    for row, name in enumerate(("rated_pressure", "ambient")):
        await bot.simulation.feed(model, name, table, row, col=1)
    tab, guest = await visit(viewport=WIDE), await visit(sign("guest", "read"), viewport=WIDE)
    pressure = line(guest, model, "parameter:rated_pressure")
    await expect(pressure).to_contain_text("1.5 bar → 150000 Pa")
    await expect(pressure.get_by_role("img", name="Verified")).to_be_visible()
    await tab.button("Accept as 343.15 K").click()
    await expect(line(guest, model, "parameter:ambient")).to_contain_text("Max 70°C → 343.15 K")

    await tab.button("Column and unit of rated_pressure").click()
    dialog = tab.page.get_by_role("dialog")
    await dialog.get_by_role("combobox").select_option(label="K2: 2.5")
    await dialog.get_by_label("Unit").fill("kPa")
    await tab.press("Enter")
    await expect(dialog.get_by_role("status")).to_contain_text("2.5 kPa → 2500 Pa")
    await expect(pressure).to_contain_text("K2")
    await expect(guest.node(model).locator(".unverified")).to_have_text("Differsrated_pressure")
    await dialog.get_by_label("Unit").fill("")
    await tab.button("Close").click()
    await expect(pressure).to_contain_text("2.5 bar → 250000 Pa")

    await tab.node("speeds").locator(".head").hover()
    dot = tab.node("speeds").locator('.dot[data-handleid="top "]')
    await tab.drag(await tab.point(dot), await tab.point(line(tab, model, "input:speed"), 0.3))
    await expect(line(guest, model, "input:speed")).to_contain_text("2 points in rpm")

    await tab.button("Sweep…").click()
    await dialog.get_by_label("Vary").select_option("rated_pressure")
    await dialog.get_by_label("Accept limits").check()
    await tab.button("Run the sweep").click()
    result = tab.node(await newest(bot, "fmu:result"))
    runs = result.get_by_role("list", name="Runs").get_by_role("listitem")
    await expect(runs).to_have_text(["rated_pressure", "K1", "K2"])
    await expect(
        result.get_by_role("img", name="pressure over time").locator(".curve")
    ).to_have_count(2)
    await expect(result.locator(".unverified")).to_have_text("Not checkedspeed")

    await bot.table("speeds").set_cell(1, 1, 1000)
    await expect(result.get_by_role("status")).to_have_text("Stale. Changed: speed")
    await tab.button("Run again").click()
    again = await newest(bot, "fmu:result", 2)
    await until(lambda: [it["value"] for it in bot.nodes[again].data["runs"]] == [1.5e5, 2.5e5])
