"""Accounts, members and guests, as people meet them in the app."""

from playwright.async_api import expect

from hub_client import connect
from tests.support.hub_process import TOKEN
from tests.support.team import PASSWORD, ask, enrol, member, shared, unique
from tests.support.waiting import until

CLIPBOARD = {"permissions": ["clipboard-read", "clipboard-write"]}


def field(tab, label):
    return tab.page.get_by_label(label, exact=True)


def item(tab, name):
    return tab.page.get_by_role("menuitem", name=name)


def rows(tab):
    return tab.page.locator(".workspaces li strong")


async def shown_link(tab):
    return await tab.page.get_by_role("dialog").locator("input[readonly]").input_value()


async def home(tab, hub, token):
    await tab.page.goto(f"{hub.url}/?token={token}")
    await expect(tab.button("Account")).to_be_visible()
    return tab


async def invited(admin, tab, name):
    await admin.button("Invite someone").click()
    await admin.button("Make the link").click()
    tab.invitation = await shown_link(admin)
    await admin.press("Escape")
    await tab.page.goto(tab.invitation)
    await field(tab, "Your name").fill(name)
    await tab.page.get_by_label("Password, of").fill(PASSWORD)
    await tab.button("Create my account").click()
    await expect(tab.page.get_by_text("No workspaces yet")).to_be_visible()
    return tab


async def sign_in(tab, username, password=PASSWORD):
    await field(tab, "Username or e-mail").fill(username)
    await field(tab, "Password").fill(password)
    await tab.button("Sign in").click()


async def test_three_people_go_from_invitation_to_one_being_disabled(start_own, new_tab):
    hub = start_own()
    admin = await home(await new_tab(), hub, TOKEN)
    await admin.button("Admin").click()
    ada, ben, cy = [
        await invited(admin, await new_tab(), name) for name in ("Ada Byron", "Bén Ray", "Cy <b>")
    ]
    await admin.page.goto(ada.invitation)
    await expect(admin.page.get_by_text("The link cannot be used")).to_be_visible()

    await ada.button("New workspace").click()
    await field(ada, "Title").fill("Pump room")
    await ada.button("Create").click()
    await ada.button("Share").click()
    for name in ("Bén Ray", "@cy"):
        await field(ada, "Add a person").fill(name)
        await ada.button("Add").click()
        await expect(field(ada, "Add a person")).to_have_value("")
    await ada.press("Escape")
    for tab in (ben, cy):
        await tab.button("Shared with me").click()
        await tab.page.get_by_role("link", name="Pump room").click()
        await expect(tab.status).to_have_text("Saved")
    await ben.page.mouse.click(400, 400)
    await ben.press("n")
    await ben.type("Flow is 12 l/s")
    await ben.press("Escape")
    note = ada.page.locator(".react-flow__node")
    await expect(note).to_contain_text("Flow is 12 l/s")

    await note.click()
    await ada.press("m")
    await expect(field(ada, "Comment")).to_be_focused()
    await ada.type("Is that right, @c\n?\n")
    await cy.button("Inbox").click()
    await expect(cy.page.get_by_text("2 unread")).to_be_visible()
    await cy.page.get_by_role("link", name="Ada Byron mentioned you in Pump room").click()
    await cy.page.get_by_role("textbox", name="Reply").fill("It is.")
    await cy.press("Enter")
    thread = ada.page.get_by_role("article", name="Thread")
    await expect(thread.locator(".comment strong")).to_have_text(["Ada Byron", "Cy <b>"])
    await expect(thread.locator(".comment p")).to_have_text(["Is that right, @cy ?", "It is."])

    await ada.button("Share").click()
    await field(ada, "Role of Bén Ray").select_option("viewer")
    await expect(ben.page.get_by_text("You can now view this workspace.")).to_be_visible()
    await expect(ben.button("Add note")).to_have_count(0)
    await ben.button("2 comments").click()
    await expect(ben.page.get_by_text("It is.")).to_be_visible()
    await expect(ben.page.get_by_role("textbox", name="Reply")).to_have_count(0)
    await ada.press("Escape")

    await admin.page.goto(f"{hub.url}/#admin")
    await admin.button("Actions for Cy <b>").click()
    await item(admin, "Disable").click()
    await admin.button("Disable").click()
    await expect(cy.page.get_by_text("Your sign-in or link was withdrawn")).to_be_visible()
    await sign_in(cy, "cy")
    await expect(cy.page.get_by_role("alert")).to_contain_text("username or the password")
    await expect(ada.button("Go to Cy <b>")).to_have_count(0)
    await ada.page.reload()
    await ada.button("2 comments").click()
    await expect(thread.locator(".comment strong")).to_have_text(["Ada Byron", "Cy <b>"])

    await admin.button("Audit log").click()
    for text in ("disabled", "viewer", "signed in"):
        await expect(admin.page.get_by_role("main")).to_contain_text(text)
    await admin.button("Storage").click()
    await expect(admin.page.get_by_role("main")).to_contain_text("Pump room")


async def test_a_new_password_signs_the_other_browser_out(hub, new_tab):
    await enrol(hub, ada := unique("ada"))
    here, there = await new_tab(), await new_tab()
    for tab in (here, there):
        await tab.page.goto(hub.url)
        await sign_in(tab, ada)
        await expect(tab.button("Inbox")).to_be_enabled()
    await here.button("Account").click()
    await item(here, "Your account").click()
    await field(here, "Present password").fill(PASSWORD)
    await here.page.get_by_label("New password").fill("another long one")
    await here.button("Change the password").click()
    await sign_in(there, ada)
    await expect(there.page.get_by_role("alert")).to_be_visible()
    await sign_in(there, ada, "another long one")
    await expect(there.button("Account")).to_be_visible()
    await here.page.reload()
    await here.button("Account").click()
    await item(here, "Sign out").click()
    await expect(here.button("Sign in")).to_be_visible()


async def test_history_names_a_bot_and_whose_it_is(hub, slug, new_tab):
    token = await enrol(hub, ada := unique("ada"), "Ada Byron")
    await shared(hub, slug, token)
    tab = await home(await new_tab(), hub, token)
    await tab.button("Account").click()
    await item(tab, "Tokens for your bots").click()
    await tab.page.get_by_role("dialog").get_by_role("textbox").fill("Planner")
    await tab.press("Enter")
    async with connect(hub.url, slug, token=await shown_link(tab)) as bot:
        await bot.add_node("a", label="Pump")
        watching = await (await new_tab(beside=tab)).open(hub.url, slug, None)
        await watching.button("History").click()
        panel = watching.page.get_by_role("complementary")
        await expect(panel).to_contain_text("planner (Ada Byron\u2019s bot)")
        await tab.button(f"Revoke {ada}/planner").click()
        await until(lambda: bot.is_closed)


async def test_a_browser_holds_an_account_and_two_links_and_each_guest_is_someone(
    hub, slug, new_tab
):
    owner, links = member(unique("owner")), []
    for name in ("one", "two"):
        await shared(hub, f"{slug}-{name}", owner)
        tab = await new_tab(viewport={"width": 390, "height": 560})
        await tab.open(hub.url, f"{slug}-{name}", owner)
        await tab.button("Share").click()
        await tab.page.get_by_label("Access").select_option("editor")
        await tab.button("Create link").click()
        await expect(tab.button("Copy")).to_be_in_viewport()
        links.append(await shown_link(tab))
    await shared(hub, slug, account := member(unique("ada")))
    ada, ben = await home(await new_tab(), hub, account), await new_tab()
    for guest, link in ((ada, links[0]), (ada, links[1]), (ben, links[1])):
        await guest.page.goto(link)
        await expect(guest.status).to_have_text("Saved")
    async with connect(hub.url, f"{slug}-two", token=owner) as watcher:
        await until(lambda: len({peer.id for peer in watcher.peers.values()}) == 3)
    await ada.page.goto(hub.url)
    for each in (f"{slug}-one", f"{slug}-two", slug):
        await expect(ada.page.locator(f'.workspaces a[href$="/{each}"]')).to_be_visible()
    await expect(ada.page.get_by_role("button", name=f"Actions for {slug}")).to_have_count(1)
    await ada.open(hub.url, f"{slug}-one", None)

    await ben.press("m")
    await ben.page.get_by_role("textbox", name="Comment", exact=True).fill("Hello")
    await expect(ben.page.get_by_text("To give your name, press your avatar.")).to_be_visible()

    await tab.page.get_by_role("button", name="Revoke Link of").click()
    await expect(ben.page.get_by_text("was withdrawn")).to_be_visible()
    await expect(ada.status).to_have_text("Saved")


async def test_the_home_page_sorts_searches_and_restores(start_hub, new_tab):
    hub, ada, ben = start_hub(), member("ada"), member("ben")
    await shared(hub, "mine", ada)
    await shared(hub, "theirs", ben, ada="commenter")
    await shared(hub, "secret", ben)
    for slug in ("secret", "theirs"):
        await ask(hub, ben, "canvas.add_node", workspace=slug, id="n", label="Relief valve", x=9000)
    tab = await home(await new_tab(), hub, ada)
    await expect(rows(tab)).to_have_text(["theirs", "mine"])
    await tab.button("Mine").click()
    await expect(rows(tab)).to_have_text(["mine"])
    await tab.button("Actions for mine").click()
    await item(tab, "Delete").click()
    await tab.button("Delete").click()
    await tab.button("Bin").click()
    await tab.button("Restore mine").click()
    await tab.button("Mine").click()
    await expect(rows(tab)).to_have_text(["mine"])

    await field(tab, "Search").fill("VALVE")
    await tab.page.get_by_role("link", name="Relief valve").click()
    await expect(tab.node("n")).to_be_in_viewport()
    assert "/w/theirs" in tab.page.url

    await tab.button("Share").click()
    await tab.button("Leave this workspace").click()
    await expect(tab.page.get_by_text("Leave this workspace?")).to_be_visible()
    await tab.button("Leave").click()
    await expect(tab.page.get_by_text("You cannot open this workspace")).to_be_visible()


async def test_a_follower_sees_what_the_leader_sees_until_they_move(bot, visit, hub, slug):
    await bot.add_node("near", label="Near")
    await bot.add_node("far", label="Far", x=50_000, y=50_000)
    ada = await visit(member("ada", resources={f"workspace:{slug}": ["read"]}), **CLIPBOARD)
    ben = await visit(viewport={"width": 390, "height": 800})
    await ben.page.goto(f"{hub.url}/w/{slug}?node=near")
    await ada.page.goto(f"{hub.url}/w/{slug}?node=far")
    await expect(ben.node("near")).to_be_in_viewport()
    await ada.button("Go to admin").click()
    await expect(ada.node("near")).to_be_in_viewport()
    await ben.press("/")
    await ben.type("Far\n")
    await expect(ada.node("far")).to_be_in_viewport()

    await ada.node("far").click(button="right")
    await expect(ada.page.get_by_role("region", name="Following")).to_have_count(0)
    await item(ada, "Copy a link to it").click()
    copied = await ada.page.evaluate("navigator.clipboard.readText()")
    assert copied == f"{hub.url}/w/{slug}?node=far"


async def test_a_phone_lists_everyone_who_is_there(bot, visit):
    bot.set_presence({"name": "Planner"})
    await visit()
    phone = await visit(viewport={"width": 390, "height": 800})
    await phone.button("2 other people").click()
    await expect(item(phone, "Planner")).to_be_visible()
    await item(phone, "admin").click()
    await expect(phone.page.get_by_role("region", name="Following")).to_be_visible()


async def test_whoever_returns_is_told_what_others_changed(hub, slug, new_tab):
    ada, ben = member(unique("ada")), member(name := unique("ben"))
    await shared(hub, slug, ada, **{name: "editor"})
    await ask(hub, ben, "canvas.add_node", workspace=slug, id="old", label="Old")
    tab = await new_tab()
    async with tab.page.expect_response("**/visits/record"):
        await tab.open(hub.url, slug, ada)
    await tab.page.goto("about:blank")
    await ask(hub, ben, "canvas.add_node", workspace=slug, id="new", label="New", x=9000)
    await ask(hub, ben, "comments.create", workspace=slug, node="old", body="Still needed?")
    await tab.page.goto(hub.url)
    await tab.page.locator(f'a[href$="/{slug}"]').click()
    news = tab.page.get_by_role("region", name="Since your last visit")
    await expect(news).to_contain_text(f"{name} changed 1 node and commented in 1 thread")
    await tab.button("Show").click()
    await news.get_by_role("button", name="New").click()
    await expect(tab.node("new")).to_be_in_viewport()
