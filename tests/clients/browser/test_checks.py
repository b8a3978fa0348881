from playwright.async_api import expect

from tests.support.pdfs import Sheet

PUMPS = [["Pump", "Pressure [bar]", "Speed [rpm]"], ["K1", "1,5", "1200"], ["K2", "2,5", "1450"]]


def datasheet():
    sheet = Sheet()
    sheet.paragraph(72, 100, "The seal holds 6 bar when it is new.")
    sheet.table(72, 160, PUMPS)
    return sheet.finish()


async def test_states_follow_other_peoples_edits_and_are_not_checked_offline(roam, bot):
    await bot.documents.ingest(datasheet(), name="sheet.pdf", x=-300, y=0)
    sentence, region = await bot.documents.regions("sheet")
    table = await bot.documents.place("sheet", region["id"], x=60, y=0)
    note = await bot.documents.place("sheet", sentence["id"], x=60, y=220)
    tab = await roam()
    chip, rows = tab.node(note).locator(".source-chip"), tab.node(table).locator(".gutter > *")
    table_chip = tab.node(table).locator(".source-chip")
    await expect(chip).to_have_text("Verified · p. 1")
    await expect(rows).to_have_class(["check-badge verified"] * 2)

    await bot.splice_text(note, 15, 16, "9")
    await expect(chip).to_have_text("Differs · p. 1")
    await bot.table(table).set_cell(1, 2, "1500")
    await expect(tab.node(table).locator(".cell.differs")).to_have_text(["1500"])
    await expect(rows).to_have_class(["check-badge verified", "check-badge differs"])
    await bot.table(table).set_heading(1, "Pressure [kPa]")
    await expect(tab.node(table).locator(".cell.differs")).to_have_text(["1,5", "2,5", "1500"])
    await expect(table_chip).to_have_text("Differs · p. 1")

    await tab.page.get_by_role("gridcell", name="1,5").click()
    state = tab.page.locator(".citation-state")
    await expect(state).to_contain_text("The page gives it in bar, not in kPa.")
    await bot.undo()
    await expect(state).to_contain_text("Verified")

    await tab.network.go_down()
    await expect(chip).to_have_text("Not checked · p. 1")
    await expect(rows).to_have_class(["check-badge unchecked"] * 2)
    await bot.splice_text(note, 15, 16, "6")
    tab.network.come_back()
    await expect(chip).to_have_text("Verified · p. 1")
