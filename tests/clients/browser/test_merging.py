"""Two people in one label, one parameter or one list."""

import asyncio
import re

from playwright.async_api import expect

from hub_client import AddEdge, AddNode
from tests.support.hub_process import sign
from tests.support.waiting import until

ADA, BEN = sign("ada", "read", "write"), sign("ben", "read", "write")


async def draw_step(bot, component, **params):
    data = {"key": "s", "component": component, "params": params}
    await bot.batch(
        [
            AddNode(id="w", node_type="workflow:flow", x=0, y=0, width=400, height=200),
            AddNode(id="s", node_type="workflow:step", parent="w", x=30, y=80, data=data),
        ]
    )


async def open_form(tab):
    await tab.node("s").click()
    await tab.press("r")
    await expect(field(tab, "Key")).to_be_visible()
    return tab


def field(tab, name):
    return tab.page.get_by_role("textbox", name=name, exact=True)


def params(bot):
    return bot.nodes["s"].data["params"]


async def put_caret(tab, name, key):
    await field(tab, name).focus()
    await tab.press(key)


async def hold_commits(tab):
    """A box saves in a pause, and here none comes: what is typed stays a draft until it is left."""
    await tab.page.evaluate("""() => {
        const set = setTimeout;
        window.setTimeout = (work, ms, ...rest) => set(work, ms === 600 ? 1e6 : ms, ...rest);
    }""")


async def test_two_people_type_in_one_steps_instructions(bot, roam):
    await draw_step(bot, "LLM", sys_prompt="Be brief.")
    ada, ben = await open_form(await roam(ADA)), await open_form(await roam(BEN))
    await put_caret(ada, "Instructions", "Control+Home")
    await put_caret(ben, "Instructions", "Control+End")
    await asyncio.gather(ada.type("You sell pumps. "), ben.type(" Use metres."))
    both = "You sell pumps. Be brief. Use metres."
    for tab in (ada, ben):
        await expect(field(tab, "Instructions")).to_have_value(both)

    await ada.network.go_down()
    await ada.type("And valves. ")
    await ben.type(" Cite.")
    await until(lambda: params(bot)["sys_prompt"].endswith("Cite."))
    await expect(ada.status).to_contain_text("waiting")
    ada.network.come_back()
    both = "You sell pumps. And valves. Be brief. Use metres. Cite."
    await until(lambda: params(bot)["sys_prompt"] == both)
    await expect(field(ada, "Instructions")).to_have_value(both)


async def test_a_draft_shows_others_words_and_keeps_its_caret(bot, visit):
    await draw_step(bot, "CodeExec", script="a = 1\nb = 2")
    tab = await open_form(await visit(ADA))
    await hold_commits(tab)

    await put_caret(tab, "Name", "End")
    await tab.type("Count all")
    await tab.press("Control+ArrowLeft")
    await bot.update_node("s", label=" (draft)")
    await expect(field(tab, "Name")).to_have_value("Count all (draft)")
    await tab.type("them \n")
    await until(lambda: bot.nodes["s"].label == "Count them all (draft)")

    code = tab.page.locator(".schema-form .cm-content")
    await code.click()
    await tab.press("Control+Home")
    await tab.press("End")
    await tab.type(" # on")
    await bot.update_node("s", data={"params": {"script": "import os\na = 1\nb = 3"}})
    await expect(code).to_contain_text("import os")
    await tab.type("e")
    await code.blur()
    await until(lambda: params(bot)["script"] == "import os\na = 1 # one\nb = 3")


async def test_labels_of_nodes_and_edges_merge(bot, roam):
    ends = [AddNode(id="a", label="Pump", x=0, y=0), AddNode(id="b", x=500, y=0)]
    await bot.batch([*ends, AddEdge(id="e", source="a", target="b", label="feeds")])
    tab = await roam(ADA)
    await tab.network.go_down()
    for place in (tab.node("a"), tab.page.locator(".edge-label")):
        await place.dblclick()
        await tab.press("End")
        await tab.type(" two\n")
    await bot.update_node("a", label="Main Pump")
    await bot.update_edge("e", label="slowly feeds")
    tab.network.come_back()
    await until(lambda: bot.edges["e"].label == "slowly feeds two")
    assert bot.nodes["a"].label == "Main Pump two"


async def test_list_items_and_choices_of_two_people_are_kept(bot, roam):
    prompts = [{"role": "user", "content": "First"}, {"role": "user", "content": "Second"}]
    await draw_step(bot, "LLM", prompts=prompts)
    ada, ben = await open_form(await roam(ADA)), await open_form(await roam(BEN))
    await ada.network.go_down()
    for tab, number, role in ((ben, 1, "system"), (ada, 2, "assistant")):
        items = tab.page.get_by_role("group", name="Prompts").get_by_role("listitem")
        await items.nth(number - 1).get_by_role("textbox").fill(f"Changed {number}")
        await items.first.get_by_role("combobox").select_option(role)
        await tab.button("Add to Prompts").click()
        await items.nth(2).get_by_role("textbox").fill(f"Added {number}")
        await items.nth(2).get_by_role("textbox").blur()
    await until(lambda: params(bot)["prompts"][-1].get("content") == "Added 1")
    ada.network.come_back()
    await expect(ada.status).to_have_text("Saved")
    await bot.wait_for_version((await bot.call("canvas.get_state"))["version"])
    contents = [each.get("content") for each in params(bot)["prompts"]]
    assert (contents[:2], sorted(contents[2:])) == (
        ["Changed 1", "Changed 2"],
        ["Added 1", "Added 2"],
    )
    assert params(bot)["prompts"][0]["role"] == "assistant"


async def test_a_choice_in_an_item_that_another_has_replaced_is_refused_visibly(bot, roam):
    await draw_step(bot, "LLM", prompts=[{"role": "user", "content": "Flow is 12"}])
    ada = await open_form(await roam(ADA))
    await ada.network.go_down()
    prompts = ada.page.get_by_role("group", name="Prompts")
    await prompts.get_by_role("combobox").select_option("assistant")
    other = [{"role": "system", "content": "Be brief"}]
    await bot.update_node("s", data={"params": {"prompts": other}})
    ada.network.come_back()
    await expect(ada.page.get_by_role("region", name="Not saved")).to_contain_text("assistant")
    assert params(bot)["prompts"] == other


async def test_typing_follows_its_item_and_is_offered_once_that_is_gone(bot, visit):
    await draw_step(bot, "Message", content=["one", "two", "three"])
    tab = await open_form(await visit(ADA))
    await hold_commits(tab)
    await put_caret(tab, "Content 2", "End")
    await tab.type(" and")
    await bot.update_node("s", data={"params": {"content": ["two", "three"]}})
    await expect(field(tab, "Content 1")).to_have_value("two and")
    await tab.type(" a half")
    await field(tab, "Content 1").blur()
    await until(lambda: params(bot)["content"] == ["two and a half", "three"])

    await put_caret(tab, "Content 1", "End")
    await tab.type(" more")
    await tab.freeze_stopwatch()
    await bot.update_node("s", data={"params": {"content": ["three"]}})
    offer = tab.page.get_by_role("region", name="Not saved")
    await expect(offer.locator("pre")).to_have_text("two and a half more")
    await tab.press("Backspace")
    await expect(tab.status).to_have_text("Saved")
    await expect(field(tab, "Content 1")).to_have_value("three")


async def test_the_json_of_all_parameters_changes_only_what_was_edited(bot, visit):
    categories = {"buy": {"description": "Orders"}}
    await draw_step(bot, "Categorize", query="a b", category_description=categories)
    await bot.add_node("t", node_type="workflow:step", parent="w", x=250, y=80)
    tab = await open_form(await visit(ADA))
    await tab.page.locator("summary", has_text="Advanced").last.click()
    box = field(tab, "All parameters")
    await box.fill((await box.input_value()).replace("a b", "a b c"))
    await bot.update_node("s", data={"params": {"category_description": {"sell": {}}}})
    await expect(box).to_have_value(re.compile(r'a b c.*"sell"', re.DOTALL))

    # Rewritten whole, it cannot show the next change, and yet keeps it.
    await box.fill('{"query": "mine", "category_description": {"buy": {}, "sell": {}}}')
    await bot.update_node("s", data={"params": {"category_description": {"rent": {}}}})
    await bot.add_edge("s", "t", id="e", label="rent")
    await expect(tab.page.locator(".edge-label")).to_have_text("rent")
    await box.blur()
    wanted = {"query": "mine", "category_description": {"buy": {}, "sell": {}, "rent": {}}}
    await until(lambda: params(bot) == wanted)
    assert bot.edges["e"].label == "rent"


async def test_a_rename_does_not_erase_what_another_wrote_in_that_entry(bot, roam):
    await draw_step(bot, "Categorize", category_description={"buy": {}, "sell": {}})
    tab = await open_form(await roam(ADA))
    await tab.network.go_down()
    await field(tab, "Key of buy").fill("order")
    await tab.press("Enter")
    theirs = {"buy": {"description": "Theirs"}, "sell": {}}
    await bot.update_node("s", data={"params": {"category_description": theirs}})
    tab.network.come_back()
    await expect(tab.page.get_by_role("region", name="Not saved")).to_contain_text("order")
    assert params(bot)["category_description"] == theirs


async def test_a_typed_coordinate_leaves_the_other_one_as_it_is_by_then(bot, visit):
    await bot.add_node("a", x=0, y=0)
    tab = await visit(ADA)
    await tab.node("a").click()
    await tab.press("i")
    await field(tab, "X").fill("40")
    await bot.move_node("a", 0, 70)
    await expect(field(tab, "Y")).to_have_value("70")
    await tab.press("Enter")
    await until(lambda: (bot.nodes["a"].x, bot.nodes["a"].y) == (40, 70))


async def test_the_undo_key_works_in_a_box_that_someone_else_has_typed_in(bot, visit):
    await draw_step(bot, "LLM", sys_prompt="Be brief.")
    ada, ben = await open_form(await visit(ADA)), await open_form(await visit(BEN))
    await put_caret(ada, "Instructions", "Control+End")
    await ada.type(" Use metres.")
    await expect(field(ben, "Instructions")).to_have_value("Be brief. Use metres.")
    await put_caret(ben, "Instructions", "Control+Home")
    await ben.type("Hello. ")
    await expect(field(ada, "Instructions")).to_have_value("Hello. Be brief. Use metres.")
    await ada.press("Control+z")
    await until(lambda: params(bot)["sys_prompt"] == "Hello. Be brief.")
    await expect(field(ada, "Instructions")).to_have_value("Hello. Be brief.")
    await expect(field(ada, "Instructions")).to_be_focused()
