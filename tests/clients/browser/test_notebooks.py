import base64
import io
from pathlib import Path

from PIL import Image
from playwright.async_api import expect

from hub_client import connect
from tests.support.flows import add, flow, step
from tests.support.hub_process import TOKEN, sign
from tests.support.notebooks import as_file, cell, notebook, sources_in, sources_of
from tests.support.tab import tab_fixture
from tests.support.waiting import until, until_answer

ADA = sign("ada", "read", "write")
BEN = sign("ben", "read", "write", "execute")
EVE = sign("eve", "read")
PLOT = "import matplotlib.pyplot as plt\nplt.plot([1, 4, 9]);"
PRYING = """<b>Flow</b><script>
let found = "sealed";
try { found = parent.document.title } catch {}
document.body.append(`${found} ${origin}`);
</script>"""


@tab_fixture
async def admin(hub, slug, bot):
    async with connect(hub.url, slug, token=TOKEN) as client:
        yield client
        for each in await client.notebooks.list():
            await client.notebooks.shutdown(each["notebook"])


def row(tab, number):
    return tab.page.locator(f'li[aria-label="Cell {number}"]')


def code(tab, number):
    return tab.page.locator(f'[role=textbox][aria-label="Code of cell {number}"]')


def kernel(tab):
    return tab.page.get_by_role("status", name="Kernel")


async def from_menu(tab, item, menu="More for the notebook"):
    await tab.button(menu).click()
    await tab.page.get_by_role("menuitem", name=item).click()


async def only_notebook(client):
    return (await until_answer(client.notebooks.list))[0]["notebook"]


async def has_sources(client, id, *sources):
    async def is_so():
        return await sources_of(client, id) == [*sources]

    await until_answer(is_so)


async def is_drawn(picture):
    await expect(picture).to_be_visible()
    await expect(picture).not_to_have_js_property("naturalWidth", 0)


def shown(**bundle):
    data = {name.replace("_", "/", 1): value for name, value in bundle.items()}
    return {"output_type": "display_data", "metadata": {}, "data": data}


async def test_one_person_types_a_cell_another_runs_it_and_both_see_the_plot(admin, visit):
    ada = await visit(ADA)
    await ada.button("Add notebook").click()
    await ada.type(PLOT)  # Some of it comes before the editor has loaded.
    book = await only_notebook(admin)
    await expect(ada.button("Run all")).to_be_disabled()
    await expect(ada.node(book)).to_contain_text("need the “execute” right")

    ben = await visit(BEN)
    await expect(code(ben, 1)).to_contain_text("plt.plot([1, 4, 9]);")
    await expect(code(ben, 1).locator(".remote-caret")).to_have_attribute("data-name", "ada")
    await expect(code(ben, 1).locator(".code-keyword").first).to_have_text("import")
    await code(ben, 1).click()
    await ben.press("Shift+Enter")
    for tab in (ada, ben):
        await is_drawn(row(tab, 1).get_by_role("img", name="Figure"))
        await expect(kernel(tab)).to_contain_text("idle")

    await expect(code(ben, 2)).to_be_focused()
    await ben.type("'🐟' and plt.subplot_mos")
    await ben.press("Tab")
    await expect(ben.page.get_by_role("option", name="subplot_mosaic")).to_be_visible()
    await ben.press("Enter")
    await expect(code(ada, 2)).to_have_text("'🐟' and plt.subplot_mosaic")
    await ben.press("Shift+Enter")
    await ben.type("while True: print('on', end='\\r', flush=True); plt.time.sleep(0.05)")
    await ben.press("Shift+Enter")
    await ben.type("plt.never")
    await ben.press("Control+Enter")
    await expect(row(ada, 3).locator(".terminal")).to_have_text("on")
    await expect(row(ada, 3).get_by_role("img", name="Running")).to_be_attached()
    await expect(kernel(ada)).to_contain_text("busy · 1 queued")
    await ben.button("Interrupt").click()
    await expect(row(ada, 3).locator(".traceback .inked").last).to_have_text("KeyboardInterrupt")
    await expect(kernel(ada)).not_to_contain_text("queued")

    await ben.press("ArrowUp")
    await ben.type("dd")
    await from_menu(ben, "Restart and run all")
    await expect(row(ada, 3).locator(".count")).to_have_text("[3]")
    await expect(row(ada, 3)).to_contain_text("AttributeError")
    await from_menu(ben, "Shut down the kernel")
    await expect(kernel(ada)).to_contain_text("stopped")


async def test_cells_are_arranged_by_key_saved_and_opened_again(hub, slug, admin, visit):
    tab = await visit(ADA)
    await tab.press("j")
    await tab.type("x=1")
    await tab.press("Escape")
    await tab.type("am\n# Area $x^2$")
    await tab.press("Shift+Enter")
    await expect(row(tab, 1).get_by_role("heading").locator("math")).to_be_visible()
    book = await only_notebook(admin)
    await tab.type("cv\n0")
    await tab.press("Escape")
    await tab.press("Control+Shift+ArrowUp")
    await tab.press("Backspace")  # On the canvas, it would delete the notebook.
    await has_sources(admin, book, "# Area $x^2$", "x=10", "x=1")
    await tab.button("Delete the cell").click()
    await has_sources(admin, book, "# Area $x^2$", "x=1")
    await tab.press("Control+z")
    await expect(code(tab, 2)).to_have_text("x=10")

    # Someone else deletes the cell under the caret, and the keys that follow harm nothing.
    await code(tab, 2).click()
    await expect(code(tab, 2)).to_be_focused()
    await admin.remove_node((await admin.notebooks.get(book))["cells"][1]["cell"])
    await expect(tab.page.get_by_text("Someone deleted what you were editing")).to_be_visible()
    await tab.press("Backspace")
    await expect(code(tab, 2)).to_have_text("x=1")
    await code(tab, 2).click()
    await tab.press("Control+s")
    await tab.page.get_by_label("File name").fill("../pump")
    await tab.press("Enter")
    await expect(tab.page.get_by_role("dialog")).to_contain_text(
        "not a path in the notebooks folder"
    )
    await tab.page.get_by_label("File name").fill("pump")
    await tab.press("Enter")
    await expect(tab.page.get_by_text("Saved as pump.ipynb")).to_be_visible()
    await expect(code(tab, 2)).to_have_text("x = 1")
    async with tab.page.expect_download() as download:
        await from_menu(tab, "Download")
    file = hub.data / "notebooks" / slug / "pump.ipynb"
    assert Path(await (await download.value).path()).read_bytes() == file.read_bytes()
    assert sources_in(file.read_bytes()) == ["# Area $x^2$", "x = 1"]

    file.with_name("valve.ipynb").write_bytes(as_file(notebook(cell("opened = True"))))
    file.write_text("{")
    await expect(tab.node(book).get_by_role("alert")).to_contain_text("file is not being saved")
    await from_menu(tab, "Open a notebook", menu="Menu")
    await tab.button("valve.ipynb").click()
    await expect(code(tab, 1)).to_have_text("opened = True")


async def test_a_long_file_is_dropped_and_shows_every_kind_of_output(hub, admin, visit):
    Image.new("RGB", (40, 20), "red").save(content := io.BytesIO(), "PNG")
    png = base64.b64encode(content.getvalue()).decode()
    widget = {"application_vnd.jupyter.widget-view+json": {"model_id": "m"}}
    outputs = [
        shown(text_html=PRYING, text_plain="HTML"),
        shown(**{"image_svg+xml": '<svg width="9" height="9"/>'}, text_plain="Drawing"),
        shown(**widget, text_plain="Slider(3)"),
        shown(text_markdown="**Bold** <i>as typed</i>"),
        {"output_type": "stream", "name": "stderr", "text": "10%\r" * 500 + "\x1b[32mdone\x1b[0m"},
    ]
    attached = {"a b.png": {"image/png": png}}
    document = notebook(
        cell("![Red](attachment:a%20b.png)", cell_type="markdown", attachments=attached),
        cell("show()", outputs=outputs),
        *(cell(f"value_{number} = {number}") for number in range(3, 601)),
    )
    tab = await visit(ADA)
    await tab.drop((640, 400), ("bad.ipynb", "", b"[]"), ("long.ipynb", "", as_file(document)))
    await expect(tab.page.get_by_role("alert")).to_contain_text("not a notebook")
    book = await only_notebook(admin)
    imported = (await admin.notebooks.get(book))["version"]
    for name in ("Red", "Drawing"):
        await is_drawn(tab.page.get_by_role("img", name=name, exact=True))
    for text in ("Slider(3)", "only its text form", "Bold <i>as typed</i>"):
        await expect(row(tab, 2)).to_contain_text(text)
    await expect(row(tab, 2).locator(".stderr")).to_have_text("done")
    frame = row(tab, 2).frame_locator("iframe").locator("body")
    await expect(frame).to_have_text("Flow")
    await tab.button("Run its scripts").click()
    await expect(frame).to_contain_text("sealed null", use_inner_text=True)
    headers = (await tab.page.request.get(f"{hub.url}/output.html")).headers
    assert "sandbox allow-scripts; default-src 'none'" in headers["content-security-policy"]

    await tab.press("Control+k")
    await tab.type("value_555")
    await tab.press("Enter")
    await expect(code(tab, 555)).to_be_in_viewport()
    await tab.type("\n5")
    await expect(code(tab, 555)).to_have_text("value_555 = 5555")
    await expect(code(tab, 3)).to_have_count(0)
    assert await tab.page.locator(".cm-editor").count() < 60

    await until(lambda: admin.version > imported)
    eve = await visit(EVE)
    await expect(eve.node(book)).to_contain_text("You have read-only access")
    await code(eve, 3).click()
    await eve.type("jdd")
    await expect(row(eve, 4)).to_be_focused()
    await tab.button("History").click()
    await tab.page.get_by_role("slider", name="Version").fill(str(imported))
    await expect(tab.node(book)).to_contain_text("You are viewing an earlier version")
    await expect(code(tab, 555)).to_have_text("value_555 = 555")
    for each in (eve, tab):
        await expect(each.page.locator(".cells [contenteditable=true]")).to_have_count(0)
        await expect(each.button("Delete the cell")).to_be_disabled()


async def test_steps_get_a_cell_and_a_script_from_their_forms(admin, visit):
    made = await admin.notebooks.create("Pump", ["flow = 12", "flow * 60"])
    steps = {"rate": step("Cell", "script", cell=""), "script": step("CodeExec", script="")}
    await add(admin, flow("rate", **steps))
    ids = {each.data.get("key"): each.id for each in admin.nodes.values()}
    tab = await visit(ADA)
    await tab.node(ids["rate"]).click()  # First, as the panel may open over it.
    await tab.press("r")
    await tab.press("f")
    await tab.page.get_by_role("combobox", name="Cell", exact=True).select_option("2. flow * 60")
    await until(lambda: admin.nodes[ids["rate"]].data["params"]["cell"] == made["cells"][1])
    await tab.node(ids["script"]).click()
    await tab.page.get_by_role("textbox", name="Script").click()
    await tab.type("def main():\nreturn 1")
    await tab.node(ids["rate"]).click()
    script = "def main():\n    return 1"
    await until(lambda: admin.nodes[ids["script"]].data["params"]["script"] == script)
