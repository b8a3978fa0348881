"""The kanban example's browser module, with its rules in the hub."""

from playwright.async_api import expect

from hub_client import connect
from tests.support.hub_process import TOKEN, sign
from tests.support.waiting import until


async def test_two_people_use_the_tickets_the_board_and_the_drop(
    start_hub, kanban_variables, new_tab
):
    hub = start_hub(variables=kanban_variables)
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:

        def tickets():
            return {node.data["title"]: node for node in bot.nodes.values()}

        ada, ben = [
            await (await new_tab()).open(hub.url, "w", sign(name, "read", "write"))
            for name in ("ada", "ben")
        ]
        await ada.drop(
            (400, 300), ("week.todo", "", "Prüfen\r\n\r\n<b>Ship</b>\r\n".encode("utf-16"))
        )
        await until(lambda: tickets().keys() == {"Prüfen", "<b>Ship</b>"})
        id = tickets()["Prüfen"].id
        await expect(ada.node(id)).to_contain_text("By ada")
        await expect(ada.node(id).locator(".ticket")).to_have_css("border-top-width", "4px")

        await ada.press("x")  # The drop has selected the first ticket.
        await ada.press("b")
        await expect(ada.page.get_by_role("region", name="Done")).to_contain_text("Prüfen")
        await ada.page.get_by_role("textbox", name="New ticket").fill("Order parts")
        await ada.press("Enter")
        await expect(ada.page.get_by_role("region", name="To do")).to_contain_text("Order parts")

        await ben.press("f")
        await ben.node(id).get_by_label("Add a comment").fill("Looks good")
        await ben.press("Enter")
        await expect(ada.node(id)).to_contain_text("ben Looks good")
        await ben.node(id).get_by_text("Prüfen").click()
        await ben.press("Delete")
        await expect(ben.page.get_by_role("alert")).to_contain_text("Only its author")
        await expect(ben.node(id)).to_be_visible()

        await ada.node(id).get_by_role("button", name="Lock").click()
        await expect(ben.node(id).get_by_role("button", name="Unlock")).to_be_visible()
        await ben.node(id).get_by_label("Column").select_option("doing")
        await expect(ben.page.get_by_role("alert")).to_contain_text("locked")
        await expect(ben.node(id).get_by_label("Column")).to_have_value("done")
        await expect(ben.page.get_by_role("region", name="Not saved")).to_have_count(0)

        await ben.page.mouse.click(200, 600)
        await ben.press("k")
        await ben.type("Paint\n")
        await until(lambda: "Paint" in tickets())
        assert tickets()["Paint"].data["author"] == "ben"
