"""What the timeline says of large commands and of edits inside data."""

from playwright.async_api import expect

from hub_client import AddNode, RemoveNode


def cards(prefix, count):
    return [AddNode(id=f"{prefix}{n}", x=n * 300, y=0) for n in range(count)]


async def test_a_large_batch_is_counted_whole(bot, visit):
    await bot.batch(cards("a", 500))
    await bot.batch([RemoveNode(id=f"a{n}") for n in range(450)])
    tab = await visit()
    await tab.press("y")
    deeds = tab.page.locator(".timeline .deed")
    earlier = ["bot removed 450 nodes", "bot added 500 nodes"]
    await expect(deeds).to_have_text(earlier)
    await bot.batch([*cards("b", 400), *[RemoveNode(id=f"a{n}") for n in range(450, 500)]])
    await expect(deeds).to_have_text(["bot removed 50 nodes and added 400 nodes", *earlier])
