"""A workspace out of the app and into it again."""

import zipfile

from playwright.async_api import expect

from tests.support.hub_process import TOKEN

PICTURE = b'<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"/>'


async def export(tab, item):
    await tab.button("Menu").click()
    async with tab.page.expect_download() as download:
        await tab.page.get_by_role("menuitem", name=item, exact=True).click()
    return await download.value


async def test_a_picture_moves_to_another_hub_in_the_default_export(bot, visit, start_hub, new_tab):
    blob = await bot.upload(PICTURE, media_type="image/svg+xml")
    await bot.add_node("p", node_type="image", x=0, y=0, data={"blob": blob.hash})
    tab = await visit()
    whole, bare = await export(tab, "Export the workspace"), await export(tab, "Export as JSON")
    assert whole.suggested_filename.endswith(".zip")
    assert zipfile.is_zipfile(await whole.path())

    other, tab = start_hub(), await new_tab()

    async def bring(name, download):
        await tab.page.goto(f"{other.url}/?token={TOKEN}")
        file = {"name": name, "mimeType": "", "buffer": (await download.path()).read_bytes()}
        await tab.page.locator("input[type=file]").set_input_files(file)

    await bring("bare.json", bare)
    await expect(tab.page.get_by_role("dialog").get_by_role("listitem")).to_have_count(1)
    await tab.button("Open the workspace").click()
    await expect(tab.node("p")).to_be_attached()
    await bring("whole.zip", whole)
    await expect(tab.node("p").locator("img")).to_have_js_property("naturalWidth", 40)


async def test_export_and_history_say_that_they_need_the_hub(bot, roam):
    await bot.add_node("a", label="Pump")
    tab = await roam()
    await tab.network.go_down()
    await tab.button("Menu").click()
    await tab.page.get_by_role("menuitem", name="Export the workspace").click()
    await expect(tab.page.get_by_role("alert")).to_contain_text("Export needs the hub")
    await tab.press("y")
    await expect(tab.page.get_by_text("History needs the hub")).to_be_visible()
    await expect(tab.page.get_by_role("slider")).to_have_count(0)
    tab.network.come_back()
    await expect(tab.page.locator(".timeline .description")).to_have_text(["bot added “Pump”"])


async def test_a_later_note_covers_an_earlier_one_that_is_in_an_area(bot, visit):
    await bot.add_node("area", node_type="area", width=300, height=200)
    note = {"node_type": "note", "width": 200, "height": 80, "x": 10, "y": 60}
    await bot.add_node("under", parent="area", data={"text": "under"}, **note)
    await bot.add_node("over", data={"text": "over"}, **note)
    tab = await visit()
    box = await tab.node("under").bounding_box()
    middle = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
    on_top = "([x, y]) => document.elementFromPoint(x, y).closest('[data-id]').dataset.id"
    assert await tab.page.evaluate(on_top, middle) == "over"
