"""Undo belongs to a tab, and shows at once."""

import json

from playwright.async_api import expect

from hub_client import AddNode
from tests.support.flows import flow, say
from tests.support.hub_process import sign
from tests.support.tab import places
from tests.support.waiting import until

LINK = sign("guest", "read", "write")


async def test_two_people_on_one_link_undo_only_their_own(bot, visit):
    await bot.batch([AddNode(id="a", x=0, y=0), AddNode(id="b", x=300, y=0)])
    one, other = await visit(LINK), await visit(LINK)
    await one.drag_node("a", 0, 100)
    await until(lambda: bot.nodes["a"].y == 100)
    await other.agrees_with(bot)
    await expect(other.button("Undo")).to_be_disabled()
    await other.drag_node("b", 0, 100)
    await until(lambda: bot.nodes["b"].y == 100)

    await expect(one.button("Redo")).to_be_disabled()
    await one.button("Undo").click()
    await until(lambda: places(bot) == {"a": [0, 0], "b": [300, 100]})
    await expect(one.button("Undo")).to_be_disabled()
    await expect(other.button("Redo")).to_be_disabled()
    await one.page.reload()
    await one.button("Redo").click()
    await until(lambda: places(bot) == {"a": [0, 100], "b": [300, 100]})


async def test_each_press_shows_offline_and_the_hub_ends_as_the_screen_did(bot, roam):
    notes = [
        AddNode(id=id, node_type="note", x=n * 300, y=0, data={"text": id})
        for n, id in enumerate(("one", "two", "three"))
    ]
    await bot.batch([*notes, AddNode(id="card", label="Card", x=0, y=200)])
    tab = await roam(LINK)
    for note in notes:
        await tab.node(note.id).dblclick()
        await expect(tab.writing).to_be_focused()
        await tab.type(" typed")
        await tab.press("Escape")
    await until(lambda: bot.nodes["three"].data["text"] == "three typed")
    await expect(tab.status).to_have_text("Saved")

    await tab.network.go_down()
    await tab.node("card").click()
    await tab.press("Delete")
    await expect(tab.node("card")).to_have_count(0)
    for id, text in (("card", "Card"), ("three", "three"), ("two", "two")):
        await tab.press("Control+z")
        await expect(tab.node(id)).to_have_text(text)
    tab.network.come_back()
    await expect(tab.status).to_have_text("Saved")
    await bot.wait_for_version((await bot.call("canvas.get_state"))["version"])
    wanted = {"one": "one typed", "two": "two", "three": "three", "card": "Card"}
    assert {id: node.data.get("text", node.label) for id, node in bot.nodes.items()} == wanted
    for id, text in wanted.items():
        await expect(tab.node(id)).to_have_text(text)
    await expect(tab.page.get_by_role("region", name="Not saved")).to_have_count(0)


async def test_what_the_app_does_by_itself_is_no_step_to_undo(bot, visit):
    await bot.add_node("a", x=0, y=0)
    tab = await visit(LINK)
    await tab.drag_node("a", 0, 100)
    await tab.page.mouse.dblclick(300, 200)
    await expect(tab.writing).to_be_focused()
    await tab.press("Escape")  # The app removes a new note that is left blank.
    await expect(tab.page.locator(".react-flow__node")).to_have_count(1)
    await tab.press("Control+z")
    await until(lambda: bot.version > 4 and places(bot) == {"a": [0, 0]})
    await expect(tab.button("Undo")).to_be_disabled()

    # It names an imported workflow after its file.
    content = json.dumps(flow("tell", tell=say("Hi"))).encode()
    await tab.drop((900, 500), ("Greeting.json", "application/json", content))
    await until(lambda: "Greeting" in [each.label for each in bot.nodes.values()])
    await expect(tab.status).to_have_text("Saved")
    await tab.button("Undo").click()
    await until(lambda: [*bot.nodes] == ["a"])


async def test_each_visit_to_a_note_is_a_step_of_its_own(bot, visit):
    await bot.add_node("n", node_type="note", x=0, y=0, data={"text": "Start"})
    tab = await visit(LINK)
    for words in (" one", " two"):
        await tab.node("n").dblclick()
        await expect(tab.writing).to_be_focused()
        await tab.type(words)
        await tab.press("Escape")
    await until(lambda: bot.nodes["n"].data["text"] == "Start one two")
    await tab.press("Control+z")
    await until(lambda: bot.nodes["n"].data["text"] == "Start one")
