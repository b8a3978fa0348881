"""What a person sees when the hub has no room for an edit."""

from playwright.async_api import expect

from tests.support.stored import write_history

NOTE = "add_node", {"id": "n", "node_type": "note", "x": 0, "y": 0, "data": {"text": "Start"}}


async def type_in_note(hub, new_tab):
    write_history(hub.folder_of("full"), [NOTE])
    tab = await (await new_tab()).open(hub.url, "full")
    await tab.node("n").dblclick()
    await expect(tab.writing).to_be_focused()
    await tab.page.keyboard.insert_text(" and more")
    return tab


async def test_typing_ends_with_one_offer_when_the_history_is_full(start_hub, new_tab):
    tab = await type_in_note(start_hub(max_history_bytes=100), new_tab)
    offers = tab.page.get_by_role("region", name="Not saved")
    await expect(offers).to_contain_text("max_history_bytes")
    await expect(tab.writing).to_have_count(0)
    await expect(offers.locator("pre")).to_have_text(["Start and more"])

    await tab.page.mouse.dblclick(200, 500)  # A new note is refused too.
    alerts = tab.page.get_by_role("alert").locator("strong")
    await expect(alerts).to_have_text(
        ["The hub takes no more typing here", "Your change was undone"]
    )


async def test_an_edit_waits_and_says_why_when_the_disk_is_full(start_hub, new_tab):
    tab = await type_in_note(start_hub(min_free_bytes=10**18), new_tab)
    await expect(tab.status).to_have_text("Not saved · 1 waiting")
    await expect(tab.page.get_by_role("alert")).to_contain_text("disk is nearly full")
    await expect(tab.node("n")).to_contain_text("Start and more")
