"""The main paths of the SDK and the app in a stock Firefox, which is driven by WebDriver BiDi."""

import subprocess

from playwright.async_api import async_playwright, expect

from bench.servers.daemon import MissingProgram
from hub_client import connect
from hub_protocol.tables import Table, table_data
from tests.support import pdfs
from tests.support.hub_process import ROOT, TOKEN
from tests.support.proxy import Proxy
from tests.support.tab import places, tab_fixture
from tests.support.team import PASSWORD, ask, enrol, unique
from tests.support.waiting import until, until_answer

# Playwright's profile turns off updates and telemetry. With no DNS, nothing else gets out either.
PREFERENCES = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "dom.push.connection.enabled": False,
    "ui.prefersReducedMotion": 1,
}
CONNECT = """async ([slug, options]) => {
    window.sdk = await import("/sdk/canvas-hub.js");
    window.canvas = await sdk.connect(location.origin, slug, options);
}"""
DOUBLE_CLICK = """([clientX, clientY]) => document.elementFromPoint(clientX, clientY).dispatchEvent(
    new MouseEvent("dblclick", { bubbles: true, cancelable: true, detail: 2, clientX, clientY }))"""


@tab_fixture(scope="module")
async def browser():
    found = subprocess.run([ROOT / "scripts/firefox"], capture_output=True, text=True)
    if found.returncode:
        raise MissingProgram(found.stderr)
    options = {"executable_path": found.stdout.strip(), "firefox_user_prefs": PREFERENCES}
    async with (
        async_playwright() as playwright,
        await playwright.firefox.launch(channel="moz-firefox", **options) as firefox,
    ):
        yield firefox


def node_of(client, node_type):
    return next((node for node in client.nodes.values() if node.node_type == node_type), None)


async def double_click(tab, at):
    """Firefox counts clicks within one BiDi command, and Playwright sends each in its own."""
    await tab.page.mouse.dblclick(*at)
    await tab.page.evaluate(DOUBLE_CLICK, [*at])


async def connect_in(page, hub, slug, **options):
    await page.goto(f"{hub.url}/healthz")
    assert "Firefox/" in await page.evaluate("navigator.userAgent")
    await page.evaluate(CONNECT, [slug, {"token": TOKEN, **options}])


async def test_the_sdk_edits_types_and_keeps_unsent_edits_across_a_reload(
    hub, slug, bot, new_tab, codec
):
    page, data = (await new_tab()).page, {"text": "Größe 🙂", "list": [0.1, 2**40, None, True]}
    async with Proxy(hub) as link:
        await connect_in(page, link, slug, codec=codec)
        await page.evaluate("(data) => canvas.addNode({ id: 'n', label: 'Pump', data })", data)
        assert (await until(lambda: bot.nodes.get("n"))).data == data
        await bot.add_node("theirs", data=data)
        await until_answer(lambda: page.evaluate("canvas.nodes.has('theirs')"))
        assert await page.evaluate("canvas.nodes.get('theirs').data") == data

        await page.evaluate("async () => { window.text = await canvas.openText('n') }")
        link.drops_requests = True
        await page.evaluate("text.edit([{ from: 0, to: 0, insert: 'Mine ' }])")
        await page.evaluate("void canvas.moveNode('n', 40, 50)")
        await bot.append_text("n", " theirs")
        merged = "Mine Größe 🙂 theirs"
        shows = "(merged) => canvas.nodes.get('n').data.text === merged"
        await until_answer(lambda: page.evaluate(shows, merged))
        unsent = "(slug) => sdk.unsentEdits(location.origin, slug).then((all) => all.get('admin'))"

        async def stores(count):
            return await page.evaluate(unsent, slug) == count

        await until_answer(lambda: stores(2))
        await page.goto("about:blank")
        assert (await bot.call("canvas.get_state"))["version"] == 3

        link.cut()
        await connect_in(page, link, slug, codec=codec)
        await until(lambda: (bot.nodes["n"].x, bot.nodes["n"].data["text"]) == (40, merged))
        await until_answer(lambda: stores(None))
        assert bot.version == 5


async def test_a_person_signs_in_and_draws_beside_another_client(hub, slug, bot, new_tab):
    session = await enrol(hub, username := unique("ada"))
    ada = await ask(hub, session, "accounts.me")
    await ask(hub, TOKEN, "members.set", workspace=slug, user=ada["id"], role="editor")
    tab = await new_tab()
    page = tab.page
    await page.goto(f"{hub.url}/w/{slug}")
    await page.get_by_label("Username or e-mail").click()
    await tab.type(username)
    await tab.press("Tab")
    await tab.type(f"{PASSWORD}\n")
    await expect(page.get_by_text("This canvas is empty")).to_be_visible()

    await double_click(tab, (300, 200))
    await expect(tab.writing).to_be_focused()
    await tab.type("A **bold** step")
    await until(lambda: [node.data for node in bot.nodes.values()] == [{"text": "A **bold** step"}])
    note = node_of(bot, "note")
    await bot.splice_text(note.id, 0, 1, "One")
    await expect(tab.writing).to_contain_text("One")
    await tab.type("s")
    await tab.press("Escape")
    await expect(tab.node(note.id)).to_have_text("One bold steps")
    await until(lambda: bot.nodes[note.id].data == {"text": "One **bold** steps"})

    await bot.add_node("a", label="Pump", x=note.x + 400, y=note.y)
    await tab.drag_node("a", 0, 200)
    await until(lambda: bot.nodes["a"].y == note.y + 200)
    await tab.press("Control+z")
    await until(lambda: bot.nodes["a"].y == note.y)
    await tab.agrees_with(bot)

    await tab.node("a").hover()
    await tab.drag(await tab.point(tab.node("a"), 0.5, 1), await tab.point(tab.node(note.id)))
    (edge,) = await until(lambda: [*bot.edges.values()])
    assert (edge.source, edge.target) == ("a", note.id)

    await tab.node("a").click()
    await tab.press("m")
    await expect(page.get_by_role("textbox", name="Comment", exact=True)).to_be_focused()
    await tab.type("Which?\n")
    (thread,) = await until_answer(bot.comments.list)
    assert [each["body"] for each in thread["comments"]] == ["Which?"]
    await expect(tab.button("1 comment")).to_be_visible()


async def test_a_table_is_edited_and_a_dropped_pdf_gives_it_a_neighbour(bot, visit):
    await bot.add_node("t", node_type="table", x=0, y=0, width=320, data=table_data([["Flow", 12]]))
    tab = await visit()
    await double_click(tab, await tab.point(tab.node("t").get_by_text("12", exact=True)))
    await expect(tab.node("t").get_by_role("textbox")).to_be_focused()
    await tab.type("14\n")
    await until(lambda: Table(bot.nodes["t"].data).grid() == [["Flow", "14"]])

    await tab.drop((160, 160), ("report.pdf", "application/pdf", pdfs.report()))
    document = await until(lambda: node_of(bot, "pdf:document"))
    await expect(tab.node(document.id).locator("img")).to_be_visible()
    await double_click(tab, await tab.point(tab.node(document.id)))
    image = tab.page.locator('.sheet[data-page="1"] img').first
    await until_answer(lambda: image.evaluate("(image) => image.complete && image.naturalWidth"))
    await tab.drag(await tab.point(tab.button("Row: Pump · 12 · =1+1")), (340, 640))
    (placed,) = await until(lambda: bot.nodes.keys() - {"t", document.id})
    await expect(tab.node(placed)).to_contain_text("Pump")


async def test_edits_made_offline_outlast_a_reload_and_are_sent_later(start_hub, new_tab):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        await bot.add_node("a", x=0, y=0)
        await bot.add_node("n", node_type="note", x=300, y=0, data={"text": "Start"})
    tab = await (await new_tab()).open(hub.url, "w")
    await until_answer(lambda: tab.page.evaluate("!!navigator.serviceWorker.controller"))
    hub.kill()
    await expect(tab.status).to_contain_text("Offline")
    await tab.drag_node("a", 0, 100)
    await double_click(tab, await tab.point(tab.node("n")))
    await expect(tab.writing).to_be_focused()
    await tab.type(" and end")
    await tab.press("Escape")
    await tab.page.reload()
    await expect(tab.status).to_contain_text("Offline")
    await expect(tab.node("n")).to_have_text("Start and end")

    hub.start()
    await expect(tab.status).to_have_text("Saved")
    async with connect(hub.url, "w", token=TOKEN) as bot:
        assert bot.nodes["n"].data == {"text": "Start and end"}
        assert places(bot) == await tab.shown() == {"a": [0, 100], "n": [300, 0]}
