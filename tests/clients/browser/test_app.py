import asyncio
import re

import pytest
from playwright.async_api import expect

from hub_client import AddNode, connect, errors
from tests.support import mounted
from tests.support.hub_process import ROOT, TOKEN, sign
from tests.support.waiting import until, until_answer
from tests.support.web import browser

MARKUP = '<img src=x onerror="document.title=1"><script>document.title=1</script>'
HAS_NO_COPIES = """() => new Promise((resolve) => {
    indexedDB.open("canvas-hub").onsuccess = ({ target: { result } }) => {
        const counting = result.transaction("states").objectStore("states").count();
        counting.onsuccess = () => resolve(counting.result === 0);
        result.close();
    };
})"""
SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll("body *")]
    .filter((each) => each.checkVisibility() && [...each.childNodes].some((n) => n.nodeType === 3))
    .map((each) => parseFloat(getComputedStyle(each).fontSize)))"""


async def test_the_first_start_prints_a_link_that_signs_in_to_a_welcome(start_hub, new_tab):
    hub, tab = start_hub(token=None, welcome=True), await new_tab()
    token = (hub.data / "admin-token").read_text().strip()
    await tab.page.goto(hub.link)
    await expect(tab.page.get_by_role("heading", name="Welcome to Canvas Hub")).to_be_visible()
    assert tab.page.url == f"{hub.url}/w/welcome"
    assert token not in await tab.page.evaluate("document.cookie + JSON.stringify(localStorage)")
    assert all(url.startswith(hub.url) for url in tab.requests)

    async with browser(hub, token) as web:
        policy = (await web.get("/")).headers["content-security-policy"]
        await web.delete("/api/workspaces/welcome")
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    await expect(tab.page.get_by_text("This workspace does not exist")).to_be_visible()
    hub.stop()
    assert hub.start().link == f"{hub.url}/"
    assert token not in hub.log


async def test_workspaces_are_listed_made_renamed_imported_and_deleted(start_hub, new_tab):
    hub, tab = start_hub(), await new_tab()
    page = tab.page
    await page.goto(f"{hub.url}/?token=wrong")
    await expect(page.get_by_role("alert")).to_contain_text("That link is not valid")
    await page.get_by_label("Token").fill(TOKEN)
    await tab.button("Sign in").click()
    await expect(page.get_by_text("No workspaces yet")).to_be_visible()

    await tab.button("New workspace").click()
    await tab.type("Kühlung 2\n")
    await expect(page).to_have_url(f"{hub.url}/w/kuhlung-2")
    await page.get_by_label("Workspace title").fill("Cooling")
    await tab.press("Enter")
    await expect(page).to_have_title("Cooling · Canvas Hub")
    await page.get_by_role("link", name="All workspaces").click()

    await tab.button("Actions for Cooling").click()
    await page.get_by_role("menuitem", name="Rename").click()
    await tab.type("Pumps\n")
    await tab.button("Actions for Pumps").click()
    await page.get_by_role("menuitem", name="Delete").click()
    await tab.button("Delete").click()
    await expect(page.get_by_text("No workspaces yet")).to_be_visible()

    await tab.button("New workspace").first.click()
    await tab.type("Kühlung 2")
    await expect(slug := page.get_by_label("Slug")).to_have_value("kuhlung-2-2")
    await slug.fill("kuhlung-2")
    await tab.button("Create").click()
    await expect(page.get_by_role("dialog")).to_contain_text("an old link or token may still open")
    await tab.button("Cancel").click()

    async with browser(hub) as web:
        await web.post("/api/workspaces", json={"slug": "plan"})
        await web.delete("/api/workspaces/plan")
    file = {"name": "Plan.json", "mimeType": "application/json"}
    await page.locator("input[type=file]").set_input_files(file | {"buffer": b"{"})
    await expect(page.get_by_role("alert").last).to_contain_text("not JSON")
    await page.locator("input[type=file]").set_input_files(
        file | {"buffer": '{"nodes": {"a": {}}}'.encode("utf-16")}
    )
    await expect(tab.node("a")).to_be_visible()
    assert page.url == f"{hub.url}/w/plan-2"

    await page.go_back()
    await tab.button("Account").click()
    await page.get_by_role("menuitem", name="Sign out").click()
    await expect(tab.button("Sign in")).to_be_visible()
    await until_answer(lambda: page.evaluate("navigator.serviceWorker.controller !== null"))
    hub.kill()
    await page.goto(f"{hub.url}/w/plan-2")
    await expect(page.get_by_text("This browser has no offline copy")).to_be_visible()


async def test_signing_out_closes_the_other_tabs_and_keeps_their_unsent_edits(
    hub, bot, roam, new_tab, slug
):
    await bot.add_node("a", label="A", x=0, y=0)
    editor = await roam()
    home = await new_tab(beside=editor)

    async def sign_out_and_in(reason):
        await home.page.goto(hub.url)
        await home.button("Account").click()
        await home.page.get_by_role("menuitem", name="Sign out").click()
        await expect(editor.page.get_by_text(reason)).to_be_visible()
        await until(lambda: not bot.peers)
        await until_answer(lambda: editor.page.evaluate(HAS_NO_COPIES))
        assert bot.nodes["a"].y == 0
        editor.network.come_back()
        await editor.page.get_by_label("Token").fill(TOKEN)
        await editor.button("Sign in").click()
        await expect(editor.node("a")).to_be_visible()

    await until(lambda: bot.peers)
    await sign_out_and_in("You signed out in another tab")
    await editor.network.go_down()
    await editor.drag_node("a", 0, 70)
    await sign_out_and_in("keeps your 1 unsent edit")
    await until(lambda: bot.nodes["a"].y == 70)


async def test_a_shared_link_gives_its_rights_until_it_is_revoked(bot, visit, new_tab, slug):
    await bot.add_node("a", label="A", x=0, y=0)
    owner, guests = await visit(), {}
    await owner.button("Share").click()
    for access in ("Can view", "Can edit"):
        await owner.page.get_by_label("For").fill(f"{slug} {access}")
        await owner.page.get_by_label("Access").select_option(label=access)
        await owner.page.get_by_label("Expires in").select_option(label="1 hour")
        await owner.button("Create link").click()
        await expect(owner.button(f"Revoke {slug} {access}")).to_be_visible()
        guest = guests[access] = await new_tab()
        await guest.page.goto(await owner.page.get_by_role("textbox", name="Link").input_value())
    viewer, editor = guests.values()
    session = await viewer.page.evaluate("fetch('api/session').then((reply) => reply.json())")
    assert 3000 < session["expires_in"] <= 3601

    await expect(viewer.status).to_have_text("Read-only")
    await viewer.node("a").dblclick()
    await viewer.press("Delete")
    await expect(viewer.page.get_by_role("textbox").or_(viewer.button("Add note"))).to_have_count(0)
    await editor.drag_node("a", 0, 70)
    await until(lambda: bot.nodes["a"].y == 70)
    await viewer.agrees_with(bot)
    assert bot.version == 2

    await owner.button(f"Revoke {slug} Can edit").click()
    await expect(editor.page.get_by_text("was withdrawn")).to_be_visible()

    await bot.call("workspaces.delete")
    await expect(viewer.page.get_by_text("This workspace does not exist")).to_be_visible()
    await viewer.button("Try again").click()
    await viewer.page.get_by_role("link", name="All workspaces").click()
    await expect(viewer.button("Sign in")).to_be_visible()


async def test_the_calls_panel_draws_the_live_tree_and_aborts_it(bot, visit, slug):
    tab = await visit()
    await tab.button("Calls").click()
    panel = tab.page.get_by_role("complementary", name="Calls")
    steps = [
        {"operation": "canvas.get_state", "input": {"workspace": slug}},
        {"operation": "lab.hang", "input": {"tag": slug}},
    ]
    call = asyncio.create_task(bot.call("lab.relay", {"calls": steps}))
    await expect(tab.button("Abort lab.relay")).to_be_visible()
    root = panel.locator(".calls > li").filter(has_text="lab.relay").first
    await expect(root.locator(".branches .call")).to_have_text(
        [
            re.compile(r"canvas.get_state\s*completed · bot.*\d+ ms"),
            re.compile(r"lab.hang\s*running"),
        ]
    )
    await tab.button("Abort lab.relay").click()
    with pytest.raises(errors.Aborted, match="stopped by admin"):
        await call
    await expect(root.locator(".call.aborted")).to_have_count(2)
    await root.get_by_text("lab.hang").click()
    await expect(root.locator(".payload")).to_contain_text(slug)


async def test_users_text_stays_text_and_odd_data_does_no_harm(hub, bot, visit):
    text = f"{MARKUP}\n\n[link](javascript:alert(1)) ![picture](https://example.org/a.png)"
    await bot.batch(
        [
            AddNode(id="note", node_type="note", label=MARKUP, data={"text": text}),
            AddNode(
                id="unknown",
                node_type="pdf:<b>",
                label=MARKUP,
                data={"color": "url(https://example.org)"},
            ),
            AddNode(
                id="table",
                node_type="table",
                data={"rows": [None, {"key": MARKUP, "value": {"a": 1}}]},
            ),
            AddNode(id="odd", node_type="table", data={"rows": "none", "color": 7}),
            AddNode(id="__proto__", node_type="constructor", data={"text": [1]}),
        ]
    )
    await bot.add_edge("note", "note", label=MARKUP)
    await bot.call("workspaces.update", {"title": MARKUP})
    bot.set_presence({"name": MARKUP, "cursor": [0, 0]})
    tab = await visit()
    for id in ("note", "unknown", "table"):
        await expect(tab.node(id)).to_contain_text(MARKUP)
    await expect(tab.node("unknown").locator(".card")).to_contain_text("pdf:<b>")
    await tab.agrees_with(bot)
    assert await tab.page.locator(".surface :is(img, script, b, [href^=javascript])").count() == 0
    assert await tab.page.title() == f"{MARKUP} · Canvas Hub"
    assert all(url.startswith(hub.url) for url in tab.requests)


async def test_a_type_or_a_panel_loads_only_when_it_is_needed(bot, visit):
    await bot.add_node("a")
    tab = await visit(sign("ada", "read"), service_workers="block")

    def loaded():
        return {
            name
            for name in ("Card", "Note", "Calls")
            if any(f"/{name}-" in url for url in tab.requests)
        }

    await expect(tab.page.locator(".card")).to_be_visible()
    assert loaded() == {"Card"}
    await bot.add_node(node_type="note")
    await tab.press("l")
    await until(lambda: loaded() == {"Card", "Note", "Calls"})


async def test_a_phone_can_edit_and_the_theme_follows_the_system_until_one_is_chosen(bot, visit):
    phone = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}
    tab = await visit(**phone, color_scheme="dark")
    await tab.button("Add card").tap()
    await tab.type("On the go\n")
    await until(lambda: [node.label for node in bot.nodes.values()] == ["On the go"])
    await tab.button("Inspector").tap()
    await expect(tab.button("Delete")).to_be_visible()
    assert await tab.page.evaluate(SMALLEST_TEXT) >= 12
    for control in await tab.page.locator(".island .button:visible").all():
        box = await control.bounding_box()
        assert 0 <= box["x"] <= 360 - box["width"]

    body = tab.page.locator("body")
    await expect(body).to_have_css("background-color", "rgb(17, 18, 22)")
    await tab.button("Menu").tap()
    await tab.page.get_by_role("menuitemradio", name="Light").tap()
    await tab.page.reload()
    await expect(body).to_have_css("background-color", "rgb(246, 246, 248)")


async def test_the_app_works_where_another_app_mounts_the_hub(start_hub, new_tab):
    hub = start_hub(program=mounted.PROGRAM, welcome=True)
    tab = await (await new_tab()).open(f"{hub.url}/canvas", "welcome")
    await expect(tab.node("pump")).to_contain_text("Flow")
    await tab.page.get_by_role("link", name="All workspaces").click()
    await expect(tab.page).to_have_url(f"{hub.url}/canvas/")
    await expect(tab.page.get_by_role("link", name="Welcome")).to_be_visible()


async def test_the_one_file_example_works_from_disk(hub, new_tab, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as bot:
        tab = await new_tab()
        await tab.page.goto((ROOT / "clients/browser/sdk/example.html").as_uri())
        for label, value in (("Hub", hub.url), ("Workspace", slug), ("Token", TOKEN)):
            await tab.page.get_by_label(label).fill(value)
        await tab.button("Join").click()
        await tab.page.get_by_label("New item").fill("Milk")
        await tab.press("Enter")
        (id,) = await until(lambda: [*bot.nodes])
        await bot.update_node(id, label="Oat milk")
        await expect(tab.page.get_by_role("listitem")).to_have_text("Oat milk")
