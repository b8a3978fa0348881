"""Correcting a table, reading a document again and copying, in the app's reader."""

import zipfile
from pathlib import Path

from playwright.async_api import expect

from tests.support import pdfs
from tests.support.hub_process import sign
from tests.support.waiting import until

CORRECTED = ["Pump", "Size", "Flow", "Feed", "KM", "40 l/s"]
RELEASED = Path(__file__).parents[2] / "hub/extensions/documents/formats/reader-1.zip"


async def reading(tab, name="report.pdf"):
    await tab.press("d")
    await tab.page.locator(".library").get_by_role("button", name=name).first.click()
    await expect(tab.button("The whole table").first).to_be_attached()
    return tab


async def on_sheet(tab, x, y):
    """Where a point of the first page is on the screen."""
    return await tab.point(tab.page.locator(".sheet").first, x / pdfs.WIDTH, y / pdfs.HEIGHT)


async def previews(tab, texts):
    cells = tab.page.locator(".table-correction .cells:not(.stale) tr:nth-child(-n+2) > *")
    await expect(cells).to_have_text(texts)


async def test_a_table_is_corrected_by_mouse_and_keys_and_a_viewer_sees_it(visit, bot):
    await bot.documents.ingest(pdfs.ratings(), name="report.pdf")
    tab, viewer = await reading(await visit()), await reading(await visit(sign("guest", "read")))
    await expect(viewer.button("Draw a table")).to_have_count(0)

    await tab.button("Draw a table").click()
    await tab.drag(await on_sheet(tab, 68, 196), await on_sheet(tab, 376, 284))
    await previews(tab, ["Pump", "Size Flow", "Feed", "KM 40 l/s"])
    await tab.page.mouse.click(*await on_sheet(tab, 330, 250))
    await tab.drag(await on_sheet(tab, 330, 250), await on_sheet(tab, 252, 250))
    await previews(tab, CORRECTED)
    await tab.button("Save the table").click()
    await expect(viewer.button("Row: Feed · KM · 40 l/s")).to_be_attached()

    await tab.page.get_by_text("Corrected", exact=True).focus()
    await tab.press("Enter")
    await tab.button("Correct the table").press("Enter")
    await tab.page.get_by_role("slider", name="Column boundary 2").press("Delete")
    await previews(tab, ["Pump", "Size Flow", "Feed", "KM 40 l/s"])
    await expect(tab.page.get_by_role("slider", name="Column boundary 1")).to_be_focused()
    await tab.button("Add a column boundary").press("Enter")
    await expect(tab.page.get_by_role("slider", name="Column boundary 2")).to_be_focused()
    await previews(tab, CORRECTED)
    for _ in range(2):
        await tab.page.get_by_role("slider", name="Top edge").press("Shift+ArrowDown")
    await previews(tab, [*CORRECTED[3:], "Drain", "KM", "25 l/s"])
    await tab.button("Fewer heading rows").press("Enter")
    await tab.button("More heading rows").press("Enter")
    await expect(tab.page.locator(".table-correction th")).to_have_text(CORRECTED[3:])
    await tab.button("Take back").press("Enter")
    await expect(viewer.button("Row: Feed · KM 40 l/s")).to_be_attached()


async def test_a_finger_draws_a_table_on_a_phone(visit, bot):
    await bot.documents.ingest(pdfs.ratings(), name="report.pdf")
    phone = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
    tab = await reading(await visit(**phone))
    session = await tab.page.context.new_cdp_session(tab.page)

    async def swipe(*places):
        points = [await on_sheet(tab, *place) for place in places]
        for type, at in (("Start", points[:1]), ("Move", points[1:]), ("End", [])):
            touches = [{"x": x, "y": y} for x, y in at]
            event = {"type": f"touch{type}", "touchPoints": touches}
            await session.send("Input.dispatchTouchEvent", event)

    await tab.button("Draw a table").tap()
    await swipe((68, 196), (376, 284))
    await previews(tab, ["Pump", "Size Flow", "Feed", "KM 40 l/s"])
    await swipe((222, 240), (252, 240))
    await previews(tab, ["Pump Size", "Flow", "Feed KM", "40 l/s"])
    await tab.page.touchscreen.tap(*await on_sheet(tab, 150, 240))
    await previews(tab, CORRECTED)
    await tab.button("Save the table").tap()
    await expect(tab.button("Row: Feed · KM · 40 l/s")).to_be_attached()


async def test_a_table_is_placed_with_all_its_pages_and_copied_without_tls(visit, bot):
    sheet, rows = pdfs.Sheet(), [[f"Pump {n}", str(n), "l/s"] for n in range(4)]
    for top, some in ((640, rows[:2]), (90, rows[2:])):
        sheet.table(72, top, [["Part", "Flow", "Unit"], *some])
        sheet.next_page()
    await bot.documents.ingest(sheet.finish(), name="report.pdf", x=0, y=0)
    tab = await reading(await visit(permissions=["clipboard-read", "clipboard-write"]))
    # As on a page that is served over plain HTTP.
    await tab.page.evaluate(
        "{ window.real = navigator.clipboard; delete Navigator.prototype.clipboard }"
    )

    async def copied():
        return await tab.page.evaluate("real.readText()")

    await tab.button("The whole table").first.click()
    await tab.button("Copy the text").click()
    assert (await copied()).startswith("Part\tFlow\tUnit\nPump 0")
    await tab.button("Add all its pages").click()
    (table,) = await until(lambda: [it for it in bot.nodes.values() if it.node_type == "table"])
    assert [row["key"] for row in table.data["rows"]] == [row[0] for row in rows]

    await tab.button("Close").click()
    for text, expected in (("Pump 3", "Pump 3"), ("report.pdf, pages", '"node_type":"table"')):
        await tab.node(table.id).get_by_text(text).click(button="right")
        await tab.page.get_by_role("menuitem", name="Copy").first.click()
        assert expected in await copied()


async def test_an_outdated_document_is_offered_to_be_read_again(start_hub, new_tab, tmp_path):
    with zipfile.ZipFile(RELEASED) as sample:
        sample.extractall(tmp_path / "hub-0/data")
    tab = await reading(await (await new_tab()).open(start_hub().url, "lab"), "regulator.pdf")
    await expect(tab.button("Row: Idle current · 120 180 · mA")).to_be_attached()
    await tab.button("Read again").click()
    await expect(tab.page.get_by_role("button", name="120 · 180 · mA")).to_be_attached()
    await expect(tab.page.get_by_text("An older reader read")).to_have_count(0)
    await tab.node("bare").get_by_text("p. 1").dispatch_event("click")
    await expect(tab.page.locator(".highlight:not(.unverified)")).to_be_in_viewport()
