"""Redacting in the app, and what a redaction and a trim do to other people's tabs."""

from playwright.async_api import expect

from hub_client import AddNode, connect
from tests.support.hub_process import TOKEN, sign
from tests.support.remains import holds, places_of

SECRET = "hunter2secret"
STORED = """async () => {
  const done = (request) => new Promise((ok) => (request.onsuccess = () => ok(request.result)));
  const database = await done(indexedDB.open("canvas-hub"));
  const all = (name) => done(database.transaction(name).objectStore(name).getAll());
  const stores = await Promise.all([...database.objectStoreNames].map(all));
  database.close();
  return JSON.stringify([stores, { ...localStorage }, { ...sessionStorage }]);
}"""


async def test_an_admin_redacts_a_deleted_note_that_an_offline_tab_has(hub, slug, bot, visit, roam):
    note = AddNode(id="n", node_type="note", x=0, y=0, data={"text": SECRET})
    await bot.batch([note, AddNode(id="m", node_type="note", x=400, y=0)])
    ada = await roam(sign("ada", "read", "write"))
    await ada.network.go_down()
    for id, words in ("n", " is the key"), ("m", "Kept"):
        await ada.node(id).dblclick()
        await expect(ada.writing).to_be_focused()
        await ada.type(words)
        await ada.press("Escape")
    await bot.remove_node("n")
    admin = await visit()
    await admin.press("y")
    lines = admin.page.locator(".timeline .description")
    await lines.filter(has_text=f"bot removed “{SECRET}”").click()
    await admin.button("Redact…").click()
    await expect(admin.page.get_by_role("dialog")).to_contain_text("It has been deleted.")
    await admin.button("Redact").click()

    await expect(lines.first).to_have_text("admin redacted the past of “Redacted”")
    await expect(admin.page.get_by_role("dialog")).to_have_count(0)
    ada.network.come_back()
    await expect(admin.node("m")).to_contain_text("Kept")
    offers = ada.page.get_by_role("region", name="Not saved").locator("pre")
    await expect(offers).to_have_text(["… is the key"])
    for tab in admin, ada:
        await expect(tab.page.get_by_text("went back to an earlier state")).to_have_count(0)
        assert SECRET not in await tab.page.content()
        assert not holds((await tab.page.evaluate(STORED)).encode(), SECRET)
    assert not places_of(hub, SECRET)

    await ada.press("y")
    await ada.node("m").click()
    await expect(ada.button("Show all")).to_be_visible()
    await expect(ada.button("Redact…")).to_have_count(0)
    async with connect(hub.url, slug, token=TOKEN) as canvas:
        start = (await canvas.history.trim(canvas.version)).start
    await expect(lines).to_have_text([f"admin removed the history before version {start}"])
    await expect(admin.page.locator(".timeline")).to_contain_text(f"starts at version {start}.")
    await expect(admin.page.get_by_role("slider")).to_have_attribute("min", str(start))
