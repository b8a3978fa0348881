from playwright.async_api import expect

from tests.support.pdfs import datasheet
from tests.support.waiting import until

HEADINGS = ["Parameter", "Conditions", "Max", "Unit"]
OLD = [
    HEADINGS,
    ["Pressure", "cold", "1,5", "bar"],
    ["Speed", "cold", "1450", "rpm"],
    ["Leakage", "25 °C", "2", "ml"],
    ["Volume", "cold", "8", "l"],
    ["Mass", "dry", "12", "kg"],
]
NEW = [
    HEADINGS,
    ["Volume", "cold", "9", "l"],
    ["Leakage", "85 °C", "4", "ml"],
    ["Speed", "cold", "1450", "rpm"],
    ["Pressure", "cold", "1,8", "bar"],
]


async def test_a_dropped_revision_is_offered_reviewed_and_undone(bot, visit, roam):
    await bot.documents.ingest(datasheet(OLD), name="pump.pdf", x=0, y=0)
    (region,) = await bot.documents.regions("pump", kind="table")
    table = bot.table(await bot.documents.place("pump", region["id"], x=0, y=340))

    def maxima():
        return [row[2] for row in table.read().grid()]

    tab, other = await roam(), await visit()
    await tab.drop((900, 200), ("pump.pdf", "application/pdf", datasheet(NEW)))
    await expect(tab.button("Yes, compare")).to_be_visible()
    await tab.network.go_down()
    await tab.button("Yes, compare").click()
    await expect(tab.page.get_by_text("You are offline. Try again")).to_be_visible()
    tab.network.come_back()
    await expect(tab.status).not_to_contain_text("Offline")
    await tab.button("Yes, compare").click()
    review = tab.page.get_by_role("region", name="Changes in this revision")
    changes = review.get_by_role("list", name="Changes").get_by_role("listitem")
    await expect(changes).to_contain_text(["Changed", "Uncertain", "Changed", "Gone"])
    await expect(other.button("Replaced by a newer revision")).to_be_visible()
    await expect(other.button("Stale")).to_be_visible()
    await tab.button("Now: 1,8").click()
    await expect(tab.page.locator(".sheet .highlight")).to_be_in_viewport()

    await changes.first.get_by_role("button", name="Accept").click()
    await until(lambda: maxima() == ["1,8", "1450", "2", "8", "12"])
    await expect(changes).to_have_count(3)
    await tab.press("ControlOrMeta+z")
    await expect(changes).to_have_count(4)
    await until(lambda: maxima()[0] == "1,5")

    await table.set_cell(3, "cell2", "7")
    await expect(review).to_contain_text("The canvas says “7”")
    await tab.button("Accept all").click()
    await expect(review.get_by_role("status")).to_contain_text("Skipped 1 that someone has edited")
    await expect(changes).to_have_count(2)
    await tab.button("Overwrite").click()
    await expect(changes).to_have_count(1)
    await other.button("Zoom to fit").click()
    await other.button("Review 1 change").click()
    await other.button("Use this").click()
    await until(lambda: maxima() == ["1,8", "1450", "4", "9", ""])
    await expect(review).to_contain_text("No changes to review")
    await expect(other.button("Stale")).to_have_count(0)
