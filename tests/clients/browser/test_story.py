import pytest
from playwright.async_api import expect

from hub.extensions.demo.datasheet import datasheet
from tests.support import models
from tests.support.hub_process import sign
from tests.support.waiting import until, until_answer

WIDE = {"width": 1800, "height": 900}
PAGE_WIDTH = 595
# As the datasheet draws them: left, top, right and bottom, in points.
PRESSURE_CELL, VOLUME_CELL = (260, 222, 440, 248), (260, 300, 440, 326)


async def newest(client, node_type, count=1):
    def found():
        ids = sorted(id for id, node in client.nodes.items() if node.node_type == node_type)
        return len(ids) == count and ids[-1]

    return await until(found)


def line(tab, node, handle):
    return tab.node(node).locator(f'[data-anchor="{handle}"]')


def row(tab, table, index):
    return tab.node(table).locator("[data-anchor]").nth(index)


async def lead(tab, start, end):
    await start.hover()
    await tab.drag(await tab.point(start.locator(".dot").last), await tab.point(end, 0.3))


async def highlights(tab, cell):
    sheet = tab.page.locator('.sheet[data-page="1"]')

    async def lies_on_it():
        paper, mark = await sheet.bounding_box(), await sheet.locator(".highlight").bounding_box()
        if not (paper and mark):
            return False
        left, top = mark["x"] - paper["x"], mark["y"] - paper["y"]
        box = (left, top, left + mark["width"], top + mark["height"])
        return [it * PAGE_WIDTH / paper["width"] for it in box] == pytest.approx(cell, abs=2)

    await until_answer(lies_on_it)
    await expect(sheet.locator(".highlight")).to_be_in_viewport(ratio=0.99)


async def test_a_plot_is_made_from_a_datasheet_and_leads_back_to_its_cell(visit, bot):
    tab = await visit(viewport=WIDE)
    await tab.drop((140, 640), ("P-12.pdf", "application/pdf", datasheet()))
    await tab.node(await newest(bot, "pdf:document")).dblclick()
    await tab.drag(await tab.point(tab.button("The whole table")), (80, 160))
    table = await newest(bot, "table")
    await tab.button("Close").click()
    await tab.drop((760, 320), ("Pump.fmu", "", models.fmu()))
    model = await newest(bot, "fmu:model")

    pressure, volume = (line(tab, model, f"parameter:{it}") for it in ("rated_pressure", "volume"))
    await lead(tab, row(tab, table, 1), pressure)
    await expect(tab.node(model).get_by_role("alert")).to_contain_text("wrong dimension")
    await lead(tab, row(tab, table, 0), pressure)
    await expect(pressure).to_contain_text("1,5 bar → 150000 Pa")
    await lead(tab, volume, row(tab, table, 3))
    await expect(volume).to_contain_text("8 l → 0.008 m3")
    await tab.page.get_by_role("textbox", name="Stop time").fill("20")
    await tab.page.get_by_role("textbox", name="ambient").fill("20 °C")
    await tab.button("Run").click()

    result = await newest(bot, "fmu:result")
    plot = tab.node(result)
    await expect(plot.locator("figcaption .unit")).to_have_text(["Pa", "K"])
    reached = plot.locator("figcaption b").first
    expected = models.pressure(20, rated=1.5e5, lag=16)
    assert float((await reached.inner_text()).split()[0]) == pytest.approx(expected, rel=1e-3)
    await plot.get_by_role("img", name="pressure over time").hover(position={"x": 20, "y": 20})
    await expect(reached).to_have_text("0 Pa")
    async with tab.page.expect_download() as download:
        await tab.button("Download the series as CSV").click()
    assert (
        (await (await download.value).path())
        .read_text("utf-8-sig")
        .startswith('"time [s]","pressure [Pa]",')
    )

    other = await visit(sign("colleague", "read", "write"), viewport=WIDE)
    await expect(other.button("Run")).to_be_disabled()
    await expect(other.node(model)).to_contain_text("need the “execute” right")
    await other.node(table).get_by_text("8 l").dblclick()
    await other.node(table).get_by_role("textbox").fill("9 l")
    await other.press("Enter")
    for each in (tab, other):
        await expect(each.node(result).get_by_role("status")).to_have_text("Stale. Changed: volume")
    await other.press("Escape")  # Out of the grid, and then out of the selection.
    await other.press("Escape")
    await other.press("y")
    deeds = other.page.locator(".description")
    await expect(deeds.first).to_contain_text("colleague changed a cell in “")
    await expect(deeds.nth(1)).to_contain_text("simulated “Pump, run 1”")

    await tab.page.get_by_role("textbox", name="Stop time").fill("30")
    await tab.button("Run again").click()
    fresh = tab.node(again := await newest(bot, "fmu:result", 2))
    assert (bot.nodes[again].label, bot.nodes[again].data["stop_time"]) == ("Pump, run 2", 30)
    await expect(fresh.locator(".unverified")).to_have_text(["Differsvolume", "Not checkedambient"])
    await fresh.get_by_role("button", name="Trace").click()
    await highlights(tab, PRESSURE_CELL)
    sources = tab.page.get_by_role("region", name="Sources")
    await expect(sources.get_by_role("listitem")).to_contain_text(["Verified", "Edited"])
    await expect(sources).to_contain_text("Inputs with no document: ambient.")
    await sources.get_by_role("button", name="volume").click()
    await highlights(tab, VOLUME_CELL)


async def test_feeds_are_mended_and_a_run_that_hangs_or_fails_says_so(visit, bot):
    rows = [
        {"key": "Maker", "value": "us"},
        {"key": "Pressure", "cells": ["Pressure", "1", "1,200"]},
    ]
    data = {"columns": ["", "Least [bar]", "Most [bar]"], "rows": rows}
    await bot.add_node("table", node_type="table", x=0, y=0, width=300, data=data)
    model = (await bot.simulation.upload(models.fmu(), x=400, y=0))["model"]
    await bot.simulation.feed(model, "rated_pressure", "table", 1)
    nonsense = {"plot": [{"time": [0, "x", 2], "values": 3}, 7], "stale": 1, "changed": {"a": 1}}
    await bot.add_node("odd", node_type="fmu:result", x=0, y=200, width=300, data=nonsense)
    tab, guest = await visit(), await visit(sign("guest", "read"))
    await expect(tab.node("odd").get_by_role("status")).to_contain_text("Its model is gone")

    await tab.button("Most [bar]: 1,200").click()
    await tab.button("It is 1.2").click()
    await expect(tab.node(model)).to_contain_text("1,200 bar → 120000 Pa")
    await tab.node("table").locator(".head").click()
    await tab.press("i")
    await tab.button("Remove row 1").click()
    await until(lambda: [it.source_handle for it in bot.edges.values()] == ["row:0"])
    await tab.button("Close").click()

    ambient = tab.page.get_by_role("textbox", name="ambient")
    await ambient.fill(str(models.HANG))
    await tab.button("Run").click()
    await expect(guest.node(model).get_by_role("progressbar")).to_be_visible()
    await tab.button("Stop").click()
    await expect(guest.node(model).get_by_role("progressbar")).to_have_count(0)
    await ambient.fill(str(models.COMPLAINT))
    await tab.button("Run").click()
    await expect(tab.node(model).get_by_role("alert")).to_contain_text("the seal has failed")

    await ambient.fill("")
    await tab.button("Run").click()
    await expect(tab.page.locator(".node-frame.selected .result")).to_be_visible()
    await newest(bot, "fmu:result", 2)
    before = {*bot.nodes}
    await tab.press("Control+a")
    await tab.press("Control+d")
    await until(lambda: len(bot.nodes) == 2 * len(before) and len(bot.edges) == 4)
    copy = next(it for it in await bot.simulation.list() if it["model"] != model)
    assert [(it["node"] in before, it["stale"]) for it in copy["results"]] == [(False, False)]


async def test_a_models_other_variables_wait_for_the_hub_and_say_so(roam, bot):
    def with_more_parameters(files):
        extra = "".join(
            f'<Float64 name="extra{at}" valueReference="{900 + at}" causality="parameter" '
            'variability="fixed" start="1"/>'
            for at in range(14)
        )
        end = b"</ModelVariables>"
        description = files["modelDescription.xml"].replace(end, extra.encode() + end)
        return files | {"modelDescription.xml": description}

    await bot.simulation.upload(models.repacked(with_more_parameters), x=0, y=0)
    tab = await roam()
    await tab.network.go_down()
    await tab.page.get_by_text("more…").first.click()
    await expect(tab.page.get_by_text("when you are back online.").first).to_be_visible()
    await tab.page.get_by_label("Find a variable").fill("extra12")
    tab.network.come_back()
    await expect(tab.button("Pin extra12")).to_be_visible()
