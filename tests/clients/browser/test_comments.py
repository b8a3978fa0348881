"""Threads in the app: where they are, and that nothing typed in them is lost."""

from playwright.async_api import expect

from hub_protocol.tables import table_data
from tests.support import pdfs
from tests.support.hub_process import TOKEN, sign
from tests.support.team import ask, enrol, member, shared, unique
from tests.support.waiting import until_answer

ADA = sign("ada", "read", "write")
CLIPBOARD = {"permissions": ["clipboard-read", "clipboard-write"]}


def threads(tab):
    return tab.page.get_by_role("article", name="Thread")


def bodies(tab):
    return threads(tab).locator(".comment p")


async def post(tab, text, box="Comment"):
    await expect(tab.page.get_by_role("textbox", name=box, exact=True)).to_be_focused()
    await tab.type(f"{text}\n")


async def listed(bot, count):
    async def ask_hub():
        found = await bot.comments.list()
        return sum(len(each["comments"]) for each in found) == count and found

    return await until_answer(ask_hub)


async def test_a_thread_follows_its_text_and_outlives_its_node(bot, visit):
    await bot.add_node("n", node_type="note", data={"text": "The flow is 12"})
    ada, ben = await visit(ADA, **CLIPBOARD), await visit()
    await ada.node("n").dblclick()
    await expect(ada.writing).to_be_focused()
    for key in ("Control+End", "Shift+ArrowLeft", "Shift+ArrowLeft", "Control+Alt+m"):
        await ada.press(key)
    await post(ada, "<i>Litres?</i>")
    pin = ben.button("1 comment")
    await pin.click()
    await expect(bodies(ben)).to_have_text(["<i>Litres?</i>"])
    await expect(threads(ben).locator("q")).to_have_text("12")

    await bot.update_node("n", data={"text": "Of 12 pumps: The flow is 14"})
    await bot.move_node("n", -120, 80)
    await expect(threads(ben).locator("q")).to_have_text("14")

    async def is_at_the_corner():
        corner, (x, y) = await ben.point(ben.node("n"), 1, 0), await ben.point(pin)
        return abs(corner[0] - x) + abs(corner[1] - y) < 40

    await until_answer(is_at_the_corner)
    await bot.remove_node("n")
    await expect(threads(ben)).to_contain_text("The node was deleted.")
    await expect(pin).to_have_count(0)

    await ada.button("Copy a link to the thread").click()
    await ada.button("Resolve").click()
    await expect(threads(ben)).to_contain_text("Resolved by ada")
    await ben.page.goto(await ada.page.evaluate("navigator.clipboard.readText()"))
    await ben.button("Reopen").click()
    await expect(ada.button("Resolve")).to_be_visible()


async def test_a_row_a_place_in_a_pdf_and_a_point_take_comments(bot, visit):
    document = await bot.documents.ingest(pdfs.report(), name="report.pdf", x=-400, y=0)
    await bot.add_node("t", node_type="table", data=table_data([["Flow", 12], ["Head", 30]]))
    tab = await visit(ADA)
    await tab.node("t").locator(".head").click(position={"x": 5, "y": 5})
    await tab.node("t").get_by_text("Head").click(button="right")
    await tab.page.get_by_role("menuitem", name="Comment on the row").click()
    await post(tab, "In metres?")
    await expect(threads(tab)).to_contain_text("row 2")
    await tab.page.mouse.click(200, 650, button="right")
    await tab.page.get_by_role("menuitem", name="Comment").first.click()
    await post(tab, "Room for more")
    await tab.button("Close").click()

    await tab.node(document["node"]).dblclick()
    await tab.button("Row: Pump · 12 · =1+1").click()
    await tab.button("Comment").click()
    await post(tab, "A formula?")
    row, point, place = (each["anchor"] for each in await listed(bot, 3))
    assert (row["row"], point.get("node")) == (bot.nodes["t"].data["rows"][1]["id"], None)
    assert (place["place"]["slug"], place["place"]["page"]) == (document["slug"], 1)
    await expect(tab.page.locator('.react-flow .pin[title="A formula?"]')).to_be_visible()
    await threads(tab).get_by_role("button", name="page 1").click()
    await tab.page.locator(".sheet").get_by_role("button", name="1 comment").click()
    await tab.page.get_by_label("Search the comments").fill("metres")
    await expect(bodies(tab)).to_have_text(["In metres?"])


async def test_comments_that_are_written_offline_survive_a_reload_and_land_once(bot, roam):
    await bot.comments.create("Which pump?")
    tab = await roam(ADA)
    await tab.button("Comments").click()
    await expect(bodies(tab)).to_have_text(["Which pump?"])
    await tab.network.go_down()
    await tab.button("Reply…").click()
    await post(tab, "The old one", "Reply")
    await tab.type("and half a thou")
    await tab.page.reload()
    await expect(tab.status).to_contain_text("Offline")
    await tab.page.mouse.click(300, 400)
    await tab.press("n")
    await expect(tab.writing).to_be_focused()
    await tab.type("Made offline")
    await tab.press("Escape")
    await expect(tab.writing).to_have_count(0)
    await tab.press("m")
    await post(tab, "On a new note")
    await expect(bodies(tab)).to_have_text(["On a new note", "Which pump?", "The old one"])
    await expect(tab.page.get_by_text("Not sent yet")).to_have_count(2)
    await expect(tab.page.get_by_role("textbox", name="Reply").last).to_have_value(
        "and half a thou"
    )

    tab.network.come_back()
    await expect(tab.page.get_by_text("Not sent yet")).to_have_count(0)
    first, second = await listed(bot, 3)
    assert [each["author"] for each in first["comments"]] == ["bot", "ada"]
    assert bot.nodes[second["node"]].data["text"] == "Made offline"


async def test_only_ones_own_comment_can_be_edited_and_deleted(bot, visit):
    thread = (await bot.comments.create("From the bot"))["thread"]
    tab = await visit(ADA)
    await tab.press("Shift+M")
    await tab.button("Reply…").click()
    await post(tab, "Frist", "Reply")
    for choice in ("Edit", "Delete"):
        await tab.button("Actions for the comment").click()
        await tab.page.get_by_role("menuitem", name=choice).click()
        if choice == "Edit":
            await post(tab, " thought", "Edit the comment")
            await expect(threads(tab)).to_contain_text("edited")
    await bot.comments.reply(thread, "Again")
    await expect(bodies(tab)).to_have_text(["From the bot", "Again"])
    await expect(tab.button("Actions for the comment")).to_have_count(0)


async def test_the_mention_list_is_in_sight_has_ones_bots_and_warns_of_outsiders(
    hub, slug, new_tab
):
    await enrol(hub, cy := unique("cy"), "Cy Outside")
    await shared(hub, slug, token := await enrol(hub, ada := unique("ada")))
    await ask(hub, token, "tokens.create_personal", name="helper")
    await ask(hub, token, "comments.create", workspace=slug, body="Long\n" * 30)
    tab = await (await new_tab(viewport={"width": 390, "height": 700})).open(hub.url, slug, token)
    await tab.press("Shift+M")
    await tab.button("Reply…").click()
    await tab.type(f"@{cy} @hel")
    await expect(tab.page.get_by_role("option", name="helper")).to_be_in_viewport(ratio=1)
    await tab.press("Enter")
    await expect(threads(tab)).to_contain_text("may not see this: Cy Outside")
    await tab.button("Share").click()
    await tab.page.get_by_label("Add a person").fill(cy)
    await tab.button("Add").click()
    await expect(tab.page.get_by_label("Role of Cy Outside")).to_be_visible()
    await tab.press("Escape")
    await expect(threads(tab)).not_to_contain_text("may not see this")
    await tab.button("Reply").click()
    await expect(bodies(tab).last).to_have_text(f"@{cy} @{ada}/helper")


async def test_a_comment_is_offered_back_to_someone_demoted_while_offline(hub, slug, roam):
    who = {"workspace": slug, "user": unique("ben")}
    await ask(hub, TOKEN, "members.set", role="commenter", **who)
    tab = await roam(member(who["user"]))
    await tab.network.go_down()
    await tab.press("m")
    await post(tab, "Too late")
    await ask(hub, TOKEN, "members.set", role="viewer", **who)
    tab.network.come_back()
    offer = tab.page.get_by_role("region", name="Not saved").locator("pre")
    await expect(offer).to_have_text(["Too late"])
    await expect(threads(tab)).to_have_count(0)
