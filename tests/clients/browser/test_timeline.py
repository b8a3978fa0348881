"""What the timeline says of large commands and of edits inside data."""

from playwright.async_api import expect

from hub_client import AddEdge, AddNode, RemoveNode
from tests.support import wire


def cards(prefix, count):
    return [AddNode(id=f"{prefix}{n}", x=n * 300, y=0) for n in range(count)]


async def test_a_large_batch_is_counted_whole(bot, visit):
    await bot.batch(cards("a", 500))
    await bot.batch([RemoveNode(id=f"a{n}") for n in range(450)])
    tab = await visit()
    await tab.press("y")
    deeds = tab.page.locator(".timeline .description")
    earlier = ["bot removed 450 nodes", "bot added 500 nodes"]
    await expect(deeds).to_have_text(earlier)
    await bot.batch([*cards("b", 400), *[RemoveNode(id=f"a{n}") for n in range(450, 500)]])
    await expect(deeds).to_have_text(["bot removed 50 nodes and added 400 nodes", *earlier])


async def test_edits_inside_data_are_told_in_words(hub, slug, bot, visit):
    rows = [{"id": "flow", "key": "Flow", "value": 12}]
    table = AddNode(id="t", node_type="table", label="Specs", x=0, y=0, data={"rows": rows})
    card = AddNode(id="c", label="Poll", x=400, y=0)
    await bot.batch([table, card, AddEdge(id="e", source="t", target="c")])
    writer = await wire.join(hub, slug)
    for name, id, edit in (
        ("edit_data", "t", {"op": "set", "path": ["rows", "flow", "value"], "value": 15}),
        ("edit_data", "t", {"op": "insert", "path": ["rows"], "value": {"id": "head"}}),
        ("edit_data", "c", {"op": "increment", "path": ["votes"], "by": 1}),
        ("edit_edge_data", "e", {"op": "set", "path": ["weight"], "value": 2}),
    ):
        await writer.do(name, {"id": id, "edits": [edit]})
    tab = await visit()
    await tab.press("y")
    await expect(tab.page.locator(".timeline .description")).to_have_text(
        [
            "admin changed weight in an edge",
            "admin changed votes in “Poll”",
            "admin added a row to “Specs”",
            "admin changed a cell in “Specs”",
            "bot added 2 nodes",
        ]
    )
