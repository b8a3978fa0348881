import codecs
import csv
import io

from PIL import Image
from playwright.async_api import expect

from hub_client import connect
from tests.support import pdfs
from tests.support.hub_process import sign
from tests.support.waiting import until, until_answer

PDF = "application/pdf"
PASTE = "(clipboardData) => document.dispatchEvent(new ClipboardEvent('paste', { clipboardData }))"
SCRIPTED_SVG = b"""<svg xmlns="http://www.w3.org/2000/svg" width="200" height="100">
    <script>console.error("it ran")</script><rect width="200" height="100"/></svg>"""


async def ingest(bot, web, slug, content):
    route = f"/api/workspaces/{slug}/blobs"
    blob = (await web.post(route, content=content, headers={"content-type": PDF})).json()
    given = {"blob": blob["hash"], "name": "report.pdf", "x": 0, "y": 0}
    return await bot.call("documents.ingest", given)


def nodes_of(client, node_type):
    return [node for node in client.nodes.values() if node.node_type == node_type]


def texts_of(table):
    return [[cell["text"] for cell in row["cells"]] for row in table.data["rows"]]


async def saved_by(tab, control):
    async with tab.page.expect_download() as download:
        await control.click()
    return (await (await download.value).path()).read_bytes()


async def exported_by(tab, control):
    content = await saved_by(tab, control)
    assert content.startswith(codecs.BOM_UTF8)
    return [",".join(row) for row in csv.reader(io.StringIO(content.decode("utf-8-sig")))]


async def loads(image):
    await until_answer(lambda: image.evaluate("(image) => image.complete && image.naturalWidth"))


async def highlights(tab, page, x, y):
    """Waits until this point of a page, in points, is in the highlight and on the screen."""
    sheet = tab.page.locator(f'.sheet[data-page="{page}"]')

    async def is_so():
        paper, mark = await sheet.bounding_box(), await sheet.locator(".highlight").bounding_box()
        if not (paper and mark):
            return False
        scale = paper["width"] / pdfs.WIDTH
        across, down = paper["x"] + x * scale - mark["x"], paper["y"] + y * scale - mark["y"]
        return 0 < across < mark["width"] and 0 < down < mark["height"] < 30 * scale

    await until_answer(is_so)
    await expect(sheet.locator(".highlight")).to_be_in_viewport()


async def test_a_dropped_pdf_gives_rows_that_lead_back_to_their_cells(new_tab, bot, hub, slug):
    tab, content, sent = await new_tab(), pdfs.report(), []
    tab.page.on("websocket", lambda socket: socket.on("framesent", lambda each: sent.append(each)))
    await tab.open(hub.url, slug)
    await tab.drop((160, 240), ("report.pdf", PDF, content))
    (document,) = await until(lambda: nodes_of(bot, "pdf:document"))
    await loads(tab.node(document.id).locator("img"))
    await tab.node(document.id).dblclick()

    pump = await tab.point(tab.button("Row: Pump · 12 · =1+1"))
    assert not any("documents.audit" in frame for frame in sent)
    await tab.drag(pump, (340, 440))
    await until(lambda: any("documents.audit" in frame for frame in sent))
    (table,) = await until(lambda: nodes_of(bot, "table"))
    shown = tab.node(table.id)
    await expect(shown.locator(".cell")).to_have_text([*pdfs.PUMP_TABLE[0], *pdfs.PUMP_TABLE[1]])
    await expect(tab.page.locator(".edge.evidence")).to_have_count(1)
    valve = await tab.point(tab.button("Row: Valve · -3.5 · ok"))
    await tab.drag(valve, await tab.point(shown, 0.3, 0.2))
    await until(lambda: texts_of(bot.nodes[table.id]) == pdfs.PUMP_TABLE[1:])
    assert await saved_by(tab, tab.button("Download the original")) == content

    await tab.button("Close").click()
    await shown.get_by_text("-3.5").click()
    await highlights(tab, 1, 185, 270)

    cited = bot.nodes[table.id].data["rows"][0]
    await shown.get_by_text("12", exact=True).dblclick()
    await expect(shown.get_by_role("textbox", name="Flow")).to_be_focused()
    await tab.type("13\n")
    await until(lambda: bot.nodes[table.id].data["rows"][0]["value"] == "13 | =1+1")
    cited["value"], cited["cells"][1]["text"] = "13 | =1+1", "13"
    assert bot.nodes[table.id].data["rows"][0] == cited
    await expect(shown.get_by_role("img").first).to_have_accessible_name(
        "Differs. The page says “12”, not “13”."
    )

    await shown.locator(".head").click(button="right")
    lines = await exported_by(tab, tab.page.get_by_role("menuitem", name="Export a table as CSV"))
    assert lines == ["Part,Flow,Note", "Pump,13,'=1+1", "Valve,-3.5,ok"]

    await tab.page.get_by_role("button", name="Paragraph: The pump runs").focus()
    await tab.press("Enter")
    await expect(tab.button("Add to canvas")).to_be_focused()
    await tab.press("Enter")
    (note,) = await until(lambda: nodes_of(bot, "note"))
    assert note.data["text"] == "The pump runs at 1.5 bar when the valve is open."
    await expect(tab.node(note.id).locator(".node-frame.selected")).to_be_in_viewport()
    await tab.press("Control+z")
    await until(lambda: not nodes_of(bot, "note"))
    await tab.press("y")
    await expect(tab.page.get_by_text("finished reading “report.pdf”")).to_be_visible()


async def test_a_reader_searches_many_pages_and_sees_what_a_bot_invented(visit, bot, web, slug):
    document = await ingest(bot, web, slug, pdfs.report(pages=60))
    true = {"slug": document["slug"], "page": 1, "quote": "runs at 1.5 bar"}
    invented = true | {"quote": "runs at 9 bar"}
    rows = [
        {"key": "Pressure", "value": "1.5 bar", "source_ref": true},
        {"key": "Peak", "value": "9 bar", "source_ref": invented},
    ]
    await bot.add_node(id="claims", node_type="table", x=-400, y=0, data={"rows": rows})
    evidence = {"kind": "evidence", "source_ref": invented}
    edge = await bot.add_edge("claims", document["node"], data=evidence)
    tab = await visit(sign("guest", "read"))
    await expect(tab.page.locator(".edge.unverified")).to_have_count(1)
    await expect(tab.page.locator(".line.unverified .cell")).to_have_text(["Peak", "9 bar"])
    await expect(tab.page.locator(".line .edited")).to_have_count(0)
    await tab.page.get_by_text("1.5 bar", exact=True).click()
    await highlights(tab, 1, 160, 146)

    await tab.button("The whole table").click()
    await expect(tab.button("Add to canvas")).to_have_count(0)
    assert "Pump,12,'=1+1" in await exported_by(tab, tab.button("Export the table as CSV"))

    await tab.page.get_by_role("searchbox").fill("readings 57")
    await tab.page.get_by_role("button", name="day 57").click()
    await highlights(tab, 57, 160, 146)
    await expect(tab.page.get_by_role("textbox", name="Page")).to_have_value("57")
    await loads(tab.page.get_by_alt_text("Page 57"))
    assert len({url.partition(".png")[0] for url in tab.requests if "/pages/" in url}) < 8

    await tab.button("2 unverified").click()
    await tab.page.get_by_role("button", name="row 2").click()
    await expect(tab.page.get_by_role("alert")).to_contain_text("runs at 9 bar")
    await bot.update_edge(edge.id, data={"source_ref": true})
    await expect(tab.button("1 unverified")).to_be_visible()
    await expect(tab.page.locator(".edge.unverified")).to_have_count(0)


async def test_a_password_is_asked_for_and_other_files_are_told_apart(visit, bot):
    tab = await visit()
    await tab.drop(
        (400, 300),
        ("minutes.docx", "application/msword", b"PK"),
        ("fake.pdf", PDF, b"<html>"),
        ("locked.pdf", PDF, pdfs.report(password="sesame")),
    )
    toasts = tab.page.locator(".toast")
    await expect(toasts.filter(has_text="minutes.docx")).to_contain_text("takes PDFs")
    await expect(toasts.filter(has_text="fake.pdf")).to_contain_text("not a PDF")
    await tab.page.get_by_role("textbox", name="Password").fill("open")
    await tab.press("Enter")
    await expect(tab.page.get_by_role("dialog").get_by_role("alert")).to_contain_text("password")
    await tab.page.get_by_role("textbox", name="Password").fill("sesame")
    await tab.press("Enter")
    await until(lambda: [node.data["status"] for node in bot.nodes.values()] == ["ready"])
    await expect(tab.page.locator("dialog, .uploads")).to_have_count(0)


async def test_pictures_become_nodes_and_come_along_to_another_workspace(
    visit, bot, hub, slug, new_tab
):
    photo = io.BytesIO()
    Image.new("RGB", (1200, 600), "teal").save(photo, "PNG")
    tab = await visit(permissions=["clipboard-read", "clipboard-write"])
    async with tab.page.expect_file_chooser() as chooser:
        await tab.button("Add a file").click()
    drawing = {"name": "plan.svg", "mimeType": "image/svg+xml", "buffer": SCRIPTED_SVG}
    await (await chooser.value).set_files(drawing)
    await loads(tab.page.get_by_alt_text("plan.svg"))
    await tab.page.evaluate(PASTE, await tab.transfer(("tank.png", "image/png", photo.getvalue())))
    await until(lambda: len(bot.nodes) == 2)
    sizes = {node.label: (node.width, node.height) for node in nodes_of(bot, "image")}
    assert sizes == {"plan.svg": (200, 100), "tank.png": (420, 210)}

    await tab.press("Control+c")
    other = f"{slug}-b"
    async with connect(hub.url, other, token=sign("bot", "read", "write"), create=True):
        guest = await (await new_tab()).open(hub.url, other, sign("guest", "read", workspace=other))
        await tab.open(hub.url, other)
        await tab.press("Control+v")
        await loads(guest.page.get_by_alt_text("tank.png"))


async def test_each_refused_file_keeps_its_reason(bot, visit):
    tab = await visit()
    refused = {
        ("a.pdf", PDF, b""): "empty",
        ("a.pdf", PDF, b"no document"): "not a PDF",
        ("b.ipynb", "", b"[]"): "not a notebook",
        ("c.exe", "", b"MZ"): "The canvas takes",
        ("d.exe", "", b"MZ"): "The canvas takes",
    }
    await tab.drop((700, 300), *refused, ("good.pdf", PDF, pdfs.with_text("Up to 1,000 kPa.")))
    await until(lambda: nodes_of(bot, "pdf:document"))
    alerts = tab.page.get_by_role("alert")
    await expect(alerts).to_contain_text([f"“{name}” was not added" for name, _, _ in refused])
    await expect(alerts).to_contain_text([*refused.values()])
    await tab.button("Dismiss all").click()
    await expect(alerts).to_have_count(0)

    await until(lambda: nodes_of(bot, "pdf:document")[0].data["status"] == "ready")
    await tab.press("d")
    await tab.page.get_by_role("searchbox").fill("1000kPa nowhere")
    await expect(tab.page.get_by_role("note")).to_contain_text("These hits are partial")
    hits = tab.page.get_by_role("list", name="Hits")
    await expect(hits).to_contain_text("Without: nowhere")
    await expect(hits.locator("mark")).to_have_text(["1,000", "kPa"])
