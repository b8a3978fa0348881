"""A table's grid, alone and with others."""

import pytest
from playwright.async_api import expect

from hub_protocol.tables import Table, table_data
from tests.support import models
from tests.support.hub_process import sign
from tests.support.network import Network
from tests.support.waiting import until, until_answer

PUMP = [["Flow", 12], ["Head", 30], ["Power", 4]]
CLIPBOARD = {"permissions": ["clipboard-read", "clipboard-write"]}


class Grid:
    """The table `t` in a tab, whose connection to the hub can be cut."""

    def __init__(self, tab, network):
        self.tab = tab
        self.node = tab.node("t")
        self.active = self.node.locator(".active")
        self.box = self.node.get_by_role("textbox")
        self.go_offline = network.go_down
        self._network = network

    async def go_online(self):
        self._network.come_back()
        await expect(self.tab.status).to_have_text("Saved")

    def cell(self, text):
        return self.node.locator(".cell").get_by_text(text, exact=True)

    async def pick(self, text):
        await self.node.locator(".head").click(position={"x": 5, "y": 5})
        await self.cell(text).click()

    async def edit(self, old, typed):
        await self.cell(old).dblclick()
        await expect(self.box).to_be_focused()
        await self.tab.type(typed)

    async def add_row(self, name, value):
        await self.node.locator(".head").click(position={"x": 5, "y": 5})
        await self.tab.button("Add a row").click()
        await self.keys(*name, "Tab", *value, "Enter")

    async def keys(self, *keys):
        for key in keys:
            await self.tab.press(key)

    async def shows(self, *lines):
        await expect(self.node.get_by_role("gridcell")).to_have_text(
            [text for line in lines for text in line.split("|")]
        )


@pytest.fixture
def open_grid(hub, slug, new_tab):
    async def open_as(name="ada", **options):
        tab = await new_tab(**options)
        grid = Grid(tab, await Network.of(tab))
        await grid.tab.open(hub.url, slug, sign(name, "read", "write"))
        await expect(grid.node.get_by_role("grid")).to_be_visible()
        return grid

    return open_as


async def add_table(bot, rows=PUMP, headings=None, width=320):
    data = table_data(rows, headings)
    await bot.add_node("t", node_type="table", x=0, y=0, width=width, data=data)


async def add_released_table(bot):
    """As it was stored before rows had ids."""
    rows = [{"key": key, "value": value} for key, value in PUMP]
    await bot.add_node("t", node_type="table", x=0, y=0, width=320, data={"rows": rows})


def table_in(bot, id="t"):
    return Table(bot.nodes[id].data)


def lines_in(bot, id="t"):
    return ["|".join(cells) for cells in table_in(bot, id).grid()]


def headings_in(bot, id="t"):
    return [column.heading for column in table_in(bot, id).columns]


async def all_have(bot, grids, *lines):
    await until(lambda: lines_in(bot) == list(lines))
    for grid in grids:
        await grid.shows(*lines)


async def test_two_tabs_add_a_row_at_once(bot, open_grid):
    await add_released_table(bot)
    ada, bob = await open_grid(), await open_grid("bob")
    await ada.go_offline()
    await ada.add_row("Mass", "7")
    await bob.add_row("Speed", "9")
    await until(lambda: "Speed|9" in lines_in(bot))
    await ada.go_online()
    await until(lambda: sorted(lines_in(bot)[3:]) == ["Mass|7", "Speed|9"])
    await all_have(bot, [ada, bob], "Flow|12", "Head|30", "Power|4", *lines_in(bot)[3:])


async def test_an_offline_edit_outlasts_a_reload_and_erases_nothing(bot, open_grid):
    await add_released_table(bot)
    ada, bob = await open_grid(), await open_grid("bob")
    await ada.go_offline()
    await ada.edit("12", "13\n")
    await ada.edit("4", "5")  # Still being typed.
    await ada.tab.page.reload()
    await ada.shows("Flow|13", "Head|30", "Power|5")
    await bob.edit("30", "31\n")
    await bob.add_row("Speed", "9")
    await until(lambda: "Speed|9" in lines_in(bot))
    await ada.go_online()
    await all_have(bot, [ada, bob], "Flow|13", "Head|31", "Power|5", "Speed|9")


async def test_the_inspector_writes_to_its_row_when_another_is_removed(bot, open_grid):
    await add_released_table(bot)
    ada, bob = await open_grid(), await open_grid("bob")
    await ada.node.locator(".head").click()
    await ada.keys("i")
    await ada.tab.page.get_by_role("textbox", name="Value 2").fill("3")
    await bob.pick("Flow")
    await bob.keys("Control+Delete")
    await expect(ada.node).not_to_contain_text("Flow")
    await ada.tab.type("5\n")
    await all_have(bot, [ada, bob], "Head|35", "Power|4")
    assert table_in(bot).cell(table_in(bot).row_ids[0], "value").value == 35


async def test_undo_takes_back_one_cell_and_leaves_the_others(bot, open_grid):
    await add_released_table(bot)
    ada, bob = await open_grid(), await open_grid("bob")
    await ada.edit("12", "15\n")
    await bob.edit("4", "6\n")
    await all_have(bot, [ada, bob], "Flow|15", "Head|30", "Power|6")
    await ada.keys("Control+z")
    await all_have(bot, [ada, bob], "Flow|12", "Head|30", "Power|6")


async def test_two_tabs_rename_different_headings_at_once(bot, open_grid):
    await add_table(bot, headings=["Name", "Value"])
    ada, bob = await open_grid(), await open_grid("bob")
    await ada.go_offline()
    await ada.edit("Name", "Quantity\n")
    await bob.edit("Value", "Rated\n")
    await until(lambda: headings_in(bot) == ["Name", "Rated"])
    await ada.go_online()
    await until(lambda: headings_in(bot) == ["Quantity", "Rated"])
    await expect(bob.node.locator(".headings .cell")).to_have_text(["Quantity", "Rated"])


async def test_a_feed_follows_its_row(bot, open_grid):
    await add_table(bot, [["Maker", "us"], ["Pressure", "2 bar"]])
    model = (await bot.simulation.upload(models.fmu(), x=450, y=0))["model"]
    await bot.simulation.feed(model, "rated_pressure", "t", 1)
    ada = await open_grid()
    await ada.edit("Pressure", "Rated\n")
    await ada.keys("Control+Shift+Enter", *"Pressure", "Tab", *"9 bar", "Enter", "Alt+ArrowUp")
    await ada.keys("Alt+ArrowUp", *"3 bar", "Enter")
    await all_have(bot, [ada], "Rated|3 bar", "Maker|us", "Pressure|9 bar")
    await expect(ada.tab.node(model)).to_contain_text("3 bar → 300000 Pa")

    await ada.pick("Rated")
    await ada.keys("Control+Delete")
    await until(lambda: not bot.edges)
    await ada.keys("Control+z")
    await expect(ada.tab.node(model)).to_contain_text("3 bar → 300000 Pa")


async def test_two_browsers_and_a_bot_keep_every_edit_and_undo_only_their_own(bot, open_grid):
    await add_table(bot)
    # On one link, so that only their tabs tell them apart.
    grids = ada, bob = await open_grid(), await open_grid()
    power = table_in(bot).row_ids[2]
    await ada.edit("12", "13")
    await bob.edit("30", "31")
    await bot.table("t").set_cell(power, "value", 5)
    for grid in grids:
        await expect(grid.node.locator(".peer-cell")).to_have_count(1)
        await grid.keys("Enter")
    await all_have(bot, grids, "Flow|13", "Head|31", "Power|5")

    for grid in grids:
        await grid.go_offline()
    await ada.edit("Head", "Lift\n")
    await bob.pick("Head")
    await bob.keys("Alt+ArrowUp")
    await ada.edit("Flow", "Slip\n")
    await ada.keys("Control+z")
    await ada.shows("Flow|13", "Lift|31", "Power|5")
    await bot.table("t").add_row({"key": "Mass", "value": 7})
    for grid in grids:
        await grid.go_online()
    await all_have(bot, grids, "Lift|31", "Flow|13", "Power|5", "Mass|7")

    await ada.keys("Control+z", "Control+z")
    await all_have(bot, grids, "Head|31", "Flow|12", "Power|5", "Mass|7")
    await bot.undo()
    await bot.undo()
    await all_have(bot, grids, "Head|31", "Flow|12", "Power|4")
    await bob.keys("Control+z", "Control+z")
    await all_have(bot, grids, "Flow|12", "Head|30", "Power|4")


async def test_typing_follows_its_cell_until_the_tab_closes(bot, open_grid):
    await add_table(bot)
    ada = await open_grid()
    await ada.edit("30", "for ")
    await bot.table("t").remove_row(0)
    await bot.table("t").move_row(1, before=0)
    await ada.shows("Power|4", "Head|30")
    await ada.tab.type("Head")
    await ada.tab.page.close(run_before_unload=True)
    await until(lambda: lines_in(bot) == ["Power|4", "Head|for Head"])


async def test_typing_is_offered_back_when_its_row_column_or_table_is_removed(bot, open_grid):
    await add_table(bot)
    ada = await open_grid()
    await ada.tab.freeze_stopwatch()
    offers = ada.tab.page.get_by_role("region", name="Not saved")
    for cell, remove, left in [
        ("30", lambda: bot.table("t").remove_row(1), ["Flow|12", "Power|4"]),
        ("12", lambda: bot.table("t").remove_column("value"), ["Flow", "Power"]),
        ("Flow", lambda: bot.remove_node("t"), []),
    ]:
        await ada.edit(cell, f"typed in {cell}")
        version = (await remove()).version
        await expect(offers).to_contain_text(f"typed in {cell}")
        await ada.tab.type("and on")  # Neither in another cell, nor as shortcuts.
        await expect(ada.tab.status).to_have_text("Saved")
        await ada.shows(*left)
        events = (await bot.call("history.events", {"after": version}))["events"]
        assert "ada" not in {event["actor"] for event in events}


async def test_a_row_keeps_its_source_and_its_edge_when_others_change(bot, open_grid):
    cited = {"key": "Flow", "value": 12, "source_ref": {"slug": "d", "page": 1}}
    await bot.add_node("t", node_type="table", x=0, y=0, data={"rows": [cited, {"key": "Head"}]})
    await bot.add_node("a", x=400, y=0)
    edge = await bot.add_edge("t", "a", edge_type="anchored", source_handle="row:1")
    ada = await open_grid()
    await ada.edit("12", "15\n")
    await until(lambda: bot.nodes["t"].data["rows"][0].items() >= (cited | {"value": 15}).items())
    await ada.keys("Escape", "i")
    await ada.tab.button("Remove row 1").click()
    await all_have(bot, [ada], "Head|")
    await until(lambda: bot.edges[edge.id].source_handle == "row:0")


async def test_the_keys_and_the_clipboard_work_as_in_a_spreadsheet(bot, open_grid):
    await add_table(bot)
    ada = await open_grid(**CLIPBOARD)
    version = bot.version
    await ada.pick("Flow")
    await ada.keys("F2", "Enter", "x", "Escape", "End", "Enter", "Escape")
    await expect(ada.active).to_have_text("30")
    await ada.keys(*"=A1", "ArrowUp")
    await all_have(bot, [ada], "Flow|12", "Head|=A1", "Power|4")
    assert bot.version == version + 1

    await ada.keys("Home", "Shift+ArrowRight", "Shift+ArrowDown", "Control+x")
    await ada.shows("|", "|", "Power|4")
    assert await ada.tab.page.evaluate("navigator.clipboard.readText()") == "Flow\t12\nHead\t'=A1"
    await ada.keys("Control+End", "Control+v")
    await all_have(bot, [ada], "||", "||", "Power|Flow|12", "|Head|=A1")
    await ada.keys("Control+z")
    await all_have(bot, [ada], "|", "|", "Power|4")
    await ada.keys("Control+a", "Delete")
    await all_have(bot, [ada], "|", "|", "|")

    await ada.keys("Escape")
    await ada.tab.page.evaluate(
        "navigator.clipboard.writeText('Part\\tMin\\tMax\\r\\nPump\\t1\\t\\r\\n')"
    )
    await ada.keys("Control+v")
    (pasted,) = await until(lambda: bot.nodes.keys() - {"t"})
    assert (headings_in(bot, pasted), lines_in(bot, pasted)) == (
        ["Part", "Min", "Max"],
        ["Pump|1|"],
    )
    await ada.tab.page.evaluate(
        """navigator.clipboard.write([new ClipboardItem({
            "text/plain": "Flow\\nHead", "text/html": "<table><tr><td>Flow<tr><td>Head</table>"
        })])"""
    )
    await ada.keys("Control+v")
    (column,) = await until(lambda: bot.nodes.keys() - {"t", pasted})
    assert lines_in(bot, column) == ["Flow", "Head"]


async def test_rows_and_columns_are_arranged_with_the_mouse(bot, open_grid):
    await add_table(bot, headings=["Name", "Value"])
    ada = await open_grid()
    tab = ada.tab
    await ada.pick("Flow")
    number = ada.node.get_by_role("rowheader").first
    await tab.drag(await tab.point(number, 0.7), await tab.point(ada.cell("Power"), down=0.9))
    await tab.drag(await tab.point(ada.cell("Value")), await tab.point(ada.cell("Name"), 0.05))
    await all_have(bot, [ada], "30|Head", "4|Power", "12|Flow")

    await tab.button("Add a column").click()
    await tab.type("Unit\nm\n")
    await ada.cell("Power").click(button="right")
    await tab.page.get_by_role("menuitem", name="Remove column").click()
    await all_have(bot, [ada], "30|m", "4|", "12|")
    await expect(ada.node.get_by_role("grid")).to_be_focused()
    assert headings_in(bot) == ["Value", "Unit"]


async def test_rows_are_edited_and_arranged_by_touch(bot, open_grid):
    await add_table(bot)
    ada = await open_grid(has_touch=True, is_mobile=True, viewport={"width": 390, "height": 800})
    await ada.node.locator(".head").tap()
    await ada.cell("30").tap()
    await ada.cell("30").tap()
    await ada.box.fill("31")
    await ada.tab.button("Rows and columns").tap()
    await ada.tab.page.get_by_role("menuitem", name="Move row up").tap()
    await all_have(bot, [ada], "Head|31", "Flow|12", "Power|4")


async def test_every_row_of_a_long_table_is_reached(bot, open_grid):
    await add_table(bot, [[f"r{n}", n] for n in range(10_000)])
    await bot.add_node("a", x=500, y=100, label="A")
    await bot.add_edge("t", "a", edge_type="anchored", source_handle="row:9998")
    ada = await open_grid()
    tab = ada.tab

    async def edge_starts_at(locator, down):
        _, start = await tab.point(tab.page.locator(".edge .reach"), 0, 1)
        return abs(start - (await tab.point(locator, down=down))[1]) < 16

    assert await edge_starts_at(ada.node, 1)
    await ada.pick("r0")
    await ada.keys("Control+End", "7", "Enter")
    await until(lambda: lines_in(bot)[-1] == "r9999|7")
    assert await ada.node.get_by_role("row").count() < 40
    await until_answer(lambda: edge_starts_at(ada.cell("r9998"), 0.5))

    await ada.keys("Escape", "i")
    await tab.page.get_by_role("textbox", name="Go to row").fill("5000")
    await ada.keys("Enter")
    await expect(tab.page.get_by_role("textbox", name="Name 5000")).to_have_value("r4999")


async def test_a_dropped_file_becomes_a_table(bot, visit):
    tab = await visit()
    await tab.drop((400, 300), ("pumps.csv", "text/csv", "Part;Größe\nPump;1,5\n".encode("cp1252")))
    (id,) = await until(lambda: list(bot.nodes))
    await expect(tab.node(id).locator(".cell")).to_have_text(["Part", "Größe", "Pump", "1.5"])
    await expect(tab.page.get_by_role("alert")).to_contain_text("Check the table from “pumps.csv”")
    await tab.drop((400, 600), ("broken.xlsx", "", b"PK\x03\x04 and no more"))
    await expect(tab.page.get_by_text("“broken.xlsx” was not added")).to_be_visible()


def offers_in(grid):
    return grid.tab.page.get_by_role("region", name="Not saved")


async def test_an_offline_paste_loses_only_the_cell_whose_row_was_removed(bot, open_grid):
    await add_table(bot)
    ada = await open_grid(**CLIPBOARD)
    await ada.go_offline()
    await ada.pick("12")
    await ada.tab.page.evaluate("navigator.clipboard.writeText('100\\n200\\n300\\n400\\n')")
    await ada.keys("Control+v")
    await ada.edit("400", "401\n")
    await bot.table("t").remove_row(1)
    await ada.go_online()
    await all_have(bot, [ada], "Flow|100", "Power|300", "|401")
    await expect(offers_in(ada).locator("pre")).to_have_text(["200"])
    await expect(offers_in(ada)).to_contain_text("Head, Value")
    await expect(ada.tab.page.locator(".toast")).to_have_count(0)

    await ada.keys("Control+z", "Control+z")
    await all_have(bot, [ada], "Flow|12", "Power|4")


async def test_a_second_refusal_of_a_cell_leaves_the_first_on_offer(bot, open_grid):
    await add_table(bot)
    ada = await open_grid()
    for count, words in enumerate(["first words", "second words"], 1):
        await ada.edit("30", words)
        await bot.table("t").remove_row(1)
        await expect(offers_in(ada).locator("pre")).to_have_count(count)
        await bot.undo()
    await expect(offers_in(ada).locator("pre")).to_have_text(["second words", "first words"])


async def test_escape_leaves_what_another_has_put_in_the_cell_since(bot, open_grid):
    await add_table(bot)
    ada, bob = await open_grid(), await open_grid("bob")
    await ada.edit("30", "9")
    await expect(ada.tab.status).to_have_text("Editing…")
    await ada.tab.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    await bob.edit("9", "31\n")
    await expect(ada.cell("31")).to_be_attached()
    await ada.keys("Escape")
    await ada.edit("4", "5\n")
    await all_have(bot, [ada, bob], "Flow|12", "Head|31", "Power|5")


async def test_a_restored_table_has_what_others_saved_before_it_was_deleted(bot, open_grid):
    await add_table(bot)
    ada = await open_grid()
    await ada.go_offline()
    await ada.edit("12", "13\n")
    await ada.add_row("Mass", "7")
    await bot.table("t").set_cell(2, "value", 5)
    await bot.remove_node("t")
    await ada.go_online()
    await ada.tab.button("Restore").click()
    await until(lambda: "t" in bot.nodes)
    await all_have(bot, [ada], "Flow|13", "Head|30", "Power|5", "Mass|7")
    await expect(offers_in(ada)).to_have_count(0)


async def test_text_that_comes_without_a_key_goes_into_the_selected_cell(bot, open_grid):
    await add_table(bot)
    ada = await open_grid()
    await ada.pick("Flow")
    for text in "漢🐟":
        await ada.tab.page.keyboard.insert_text(text)
        await expect(ada.box).to_have_value(text)
        await ada.keys("Enter")
    await all_have(bot, [ada], "漢|12", "🐟|30", "Power|4")


async def test_two_people_cannot_remove_the_last_two_columns(bot, open_grid):
    await add_table(bot)
    ada, bob = await open_grid(), await open_grid("bob")
    await ada.go_offline()
    for grid, text in ((ada, "Head"), (bob, "30")):
        await grid.pick(text)
        await grid.keys("Alt+Delete")
    await until(lambda: len(table_in(bot).columns) == 1)
    await ada.go_online()
    await all_have(bot, [ada, bob], "Flow", "Head", "Power")


async def test_excels_unicode_text_is_dropped_as_a_table(bot, visit):
    tab = await visit()
    content = "Größe\t12\r\nHöhe\t30\r\n".encode("utf-16")
    await tab.drop((400, 300), ("sheet.txt", "text/plain", content))
    (table,) = await until(lambda: list(bot.nodes))
    assert lines_in(bot, table) == ["Größe|12", "Höhe|30"]
