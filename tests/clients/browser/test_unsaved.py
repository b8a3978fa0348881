"""What was typed and cannot be saved is offered back."""

import json

import pytest
from playwright.async_api import expect

from hub_client import AddEdge, AddNode
from tests.support.hub_process import sign
from tests.support.network import Network
from tests.support.tab import places, tab_fixture
from tests.support.waiting import until

ADA = sign("ada", "read", "write")
# As format 1 has it in localStorage.
STORED = {
    "kind": "node",
    "id": "old",
    "texts": {"data/text": "Kept words"},
    "holder": "ada",
    "name": "Kept words",
    "reason": "Someone deleted it.",
    "at": 1798000000000,
    "node": {
        "id": "old",
        "node_type": "note",
        "label": "",
        "x": 5,
        "y": 5,
        "width": 240,
        "height": None,
        "parent": "gone",
        "data": {"text": "Kept words"},
        "corner": {"x": 105, "y": 205},
    },
    "edges": [],
}


@tab_fixture
async def drawn(bot):
    await bot.batch(
        [
            AddNode(id="room", node_type="area", x=100, y=100, width=400, height=400),
            AddNode(id="n", node_type="note", parent="room", x=20, y=60, data={"text": "Start"}),
            AddNode(id="c", label="Pump", x=600, y=100),
            AddEdge(id="e", source="n", target="c"),
        ]
    )


def offers(tab):
    return tab.page.get_by_role("region", name="Not saved").locator("pre")


async def write_in_note(tab, text):
    await tab.node("n").dblclick()
    await expect(tab.writing).to_be_focused()
    await tab.type(text)


@pytest.mark.parametrize("reloads", [False, True])
async def test_words_typed_offline_in_a_deleted_note_are_restored(drawn, bot, roam, reloads):
    tab = await roam(ADA, permissions=["clipboard-read", "clipboard-write"])
    await tab.network.go_down()
    await write_in_note(tab, " and <b>more</b>")
    await tab.press("Escape")
    await expect(tab.status).to_contain_text("waiting")
    await bot.remove_node("n")
    if reloads:
        address = tab.page.url
        await tab.page.goto("about:blank")
    tab.network.come_back()
    if reloads:
        await tab.page.goto(address)
    await expect(offers(tab)).to_have_text(["Start and <b>more</b>"])
    await expect(tab.status).to_have_text("Saved")
    await tab.button("Copy").click()
    await expect(tab.page.get_by_text("Copied")).to_be_visible()
    assert await tab.page.evaluate("navigator.clipboard.readText()") == "Start and <b>more</b>"

    await tab.page.reload()
    await tab.button("Restore").click()
    await until(lambda: "e" in bot.edges)
    note = bot.nodes["n"]
    assert (note.data, note.parent, note.x) == ({"text": "Start and <b>more</b>"}, "room", 20)
    await expect(tab.status).to_have_text("Saved")
    await expect(offers(tab)).to_have_count(0)
    assert "unsaved" not in await tab.page.evaluate("Object.keys(localStorage).join()")


async def test_new_nodes_in_a_deleted_area_come_back_where_they_were(drawn, bot, roam):
    tab = await roam(ADA)
    await tab.network.go_down()
    await tab.page.mouse.dblclick(*await tab.point(tab.node("room"), 0.5, 0.8))
    await tab.type("New")
    await tab.press("Escape")
    await tab.node("c").dblclick()
    await tab.type("Renamed\n")
    shown = await tab.shown()
    (new,) = shown.keys() - bot.nodes.keys()
    await bot.remove_node("room", recursive=True)
    await bot.remove_node("c")
    tab.network.come_back()
    await expect(tab.status).to_have_text("Saved")
    await expect(offers(tab)).to_have_text(["Renamed", "New"])
    await tab.button("Restore all").click()
    await until(lambda: places(bot) == {new: shown[new], "c": shown["c"]})
    assert (bot.nodes[new].data["text"], bot.nodes["c"].label) == ("New", "Renamed")


async def test_what_is_being_typed_when_its_node_vanishes_is_offered(drawn, bot, visit):
    tab = await visit(ADA)
    await write_in_note(tab, " saved")
    await until(lambda: bot.nodes["n"].data["text"] == "Start saved")
    await expect(tab.status).to_have_text("Saved")
    await bot.remove_node("n")
    await expect(offers(tab)).to_have_text(["Start saved"])
    await tab.button("Discard").click()

    await tab.node("c").dblclick()
    await tab.type("Half a lab")
    await bot.remove_node("c")
    await expect(offers(tab)).to_have_text(["Half a lab"])
    await expect(tab.status).to_have_text("Saved")
    await tab.button("Restore").click()
    await until(lambda: "c" in bot.nodes and bot.nodes["c"].label == "Half a lab")
    await tab.page.reload()
    await expect(tab.status).to_have_text("Saved")
    await expect(offers(tab)).to_have_count(0)


async def test_what_a_person_deletes_themselves_is_not_offered(drawn, bot, roam):
    tab = await roam(ADA)
    await tab.network.go_down()
    await write_in_note(tab, " more")
    await tab.press("Escape")
    await tab.press("Delete")
    tab.network.come_back()
    await until(lambda: "n" not in bot.nodes)
    await expect(tab.status).to_have_text("Saved")
    await expect(offers(tab)).to_have_count(0)


async def test_a_cell_and_an_edges_label_are_restored_after_a_reload(drawn, bot, roam):
    rows = [{"id": "flow", "key": "Flow", "value": "12"}]
    await bot.add_node("t", node_type="table", x=600, y=300, data={"rows": rows})
    await bot.update_edge("e", label="feeds")
    tab = await roam(ADA)
    await tab.network.go_down()
    for place, text in (
        (tab.page.locator(".edge-label"), "drains"),
        (tab.node("t").get_by_text("12"), "15"),
    ):
        await place.dblclick()
        await tab.press("Control+a")
        await tab.type(f"{text}\n")
    await expect(tab.status).to_contain_text("2 waiting")
    await tab.page.reload()
    await expect(tab.status).to_contain_text("2 waiting")
    await bot.remove_node("t")
    await bot.remove_edge("e")
    tab.network.come_back()
    await expect(tab.status).to_have_text("Saved")
    await expect(offers(tab)).to_have_text(["15", "drains"])
    await tab.button("Restore all").click()
    await until(lambda: "e" in bot.edges)
    assert (str(bot.nodes["t"].data["rows"][0]["value"]), bot.edges["e"].label) == ("15", "drains")


async def test_words_are_offered_when_a_link_is_withdrawn(drawn, slug, web, roam):
    grant = {"id": "guest", "resources": {f"workspace:{slug}": ["read", "write"]}}
    made = (await web.post("/api/tokens/create", json=grant)).json()["data"]
    tab = await roam(made["token"])
    await tab.network.go_down()
    await write_in_note(tab, " too late")
    await web.post("/api/tokens/revoke", json={"token_id": made["token_id"]})
    tab.network.come_back()
    await expect(tab.button("Sign in")).to_be_visible()
    await expect(offers(tab)).to_have_text(["Start too late"])


async def test_a_parameter_of_a_removed_item_becomes_a_note(bot, roam):
    params = {"prompts": [{"role": "user", "content": "Ask"}]}
    data = {"key": "s", "component": "LLM", "params": params}
    await bot.add_node("w", node_type="workflow:flow", x=0, y=0, width=400, height=200)
    await bot.add_node("s", node_type="workflow:step", parent="w", x=30, y=80, data=data)
    tab = await roam(ADA)
    await tab.node("s").click()
    await tab.press("r")
    box = tab.page.get_by_role("group", name="Prompts").get_by_role("textbox")
    await expect(box).to_be_visible()
    await tab.network.go_down()
    await box.fill("Ask politely")
    await box.blur()
    await bot.update_node("s", data={"params": {"prompts": []}})
    tab.network.come_back()
    await expect(offers(tab)).to_have_text(["Ask politely"])
    await tab.button("Add as a note").click()
    await until(lambda: {"text": "Ask politely"} in [each.data for each in bot.nodes.values()])


@pytest.mark.parametrize("rights", ["read", "none"])
async def test_words_are_offered_to_someone_who_may_no_longer_write(drawn, hub, slug, roam, rights):
    tab = await roam(ADA)
    await tab.network.go_down()
    await write_in_note(tab, " too late")
    await expect(tab.status).to_contain_text("waiting")
    await tab.page.goto("about:blank")
    tab.network.come_back()
    await tab.page.context.clear_cookies()
    token = sign("ada", "read", workspace=slug if rights == "read" else "another")
    await tab.page.goto(f"{hub.url}/w/{slug}?token={token}")
    await expect(offers(tab)).to_have_text(["Start too late"])
    await expect(tab.button("Copy")).to_be_visible()
    await expect(tab.button("Restore").or_(tab.button("Add as a note"))).to_have_count(0)


async def test_words_outlast_their_workspace(hub, slug, web, new_tab):
    content = json.dumps({"nodes": {"n": {"node_type": "note", "data": {"text": "Start"}}}})
    await web.post(f"/api/workspaces/{slug}/import", content=content)
    tab = await new_tab()
    network = await Network.of(tab)
    await tab.open(hub.url, slug, ADA)
    await network.go_down()
    await write_in_note(tab, " of nothing")
    (await web.delete(f"/api/workspaces/{slug}")).raise_for_status()
    network.come_back()
    await expect(tab.page.get_by_text("This workspace does not exist")).to_be_visible()
    await expect(offers(tab)).to_have_text(["Start of nothing"])
    await tab.page.goto(hub.url)
    await expect(offers(tab)).to_have_text(["Start of nothing"])
    await tab.button("Discard").click()
    await tab.page.reload()
    await expect(tab.page.get_by_role("heading", name="Workspaces", exact=True)).to_be_visible()
    await expect(offers(tab)).to_have_count(0)


async def test_an_offer_of_format_1_shows_in_every_tab_until_one_takes_it(
    hub, slug, bot, visit, new_tab
):
    tab = await visit(ADA)
    other = await (await new_tab(tab)).open(hub.url, slug, ADA)
    entry = [
        f"canvas-hub.unsaved.1 / {slug} refused node old",
        json.dumps(STORED | {"workspace": slug}),
    ]
    await tab.page.evaluate("([key, value]) => localStorage.setItem(key, value)", entry)
    await tab.page.reload()
    await expect(offers(other)).to_have_text(["Kept words"])
    await tab.button("Restore").click()
    await until(lambda: places(bot) == {"old": [105, 205]})
    await expect(offers(other)).to_have_count(0)


async def test_a_second_refusal_leaves_the_first_words_on_offer(drawn, bot, roam):
    tab = await roam(ADA)
    for words in (" a first paragraph", " second"):
        await tab.network.go_down()
        await write_in_note(tab, words)
        await tab.press("Escape")
        await bot.remove_node("n")
        tab.network.come_back()
        await expect(tab.status).to_have_text("Saved")
        await bot.undo()
        await expect(tab.node("n")).to_have_text("Start")
    await expect(offers(tab)).to_have_text(["Start second", "Start a first paragraph"])


async def test_a_restored_note_says_that_it_lacks_what_others_wrote(drawn, bot, roam):
    tab = await roam(ADA)
    await tab.network.go_down()
    await write_in_note(tab, " mine")
    await tab.press("Escape")
    await bot.update_node("n", data={"text": "Theirs. Start"})
    await bot.remove_node("n")
    tab.network.come_back()
    await expect(tab.status).to_have_text("Saved")
    await tab.button("Restore").click()
    await expect(tab.page.get_by_role("alert")).to_contain_text("Restored as you last saw it")


async def test_an_offer_goes_once_someone_else_has_restored_its_words(drawn, bot, visit):
    tab = await visit(ADA)
    await write_in_note(tab, " saved")
    await until(lambda: bot.nodes["n"].data["text"] == "Start saved")
    await bot.remove_node("n")
    await expect(offers(tab)).to_have_count(1)
    await bot.undo()
    await expect(offers(tab)).to_have_count(0)
