"""The kanban example's own front end, installed and built as its guide says."""

import asyncio
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from playwright.async_api import expect

from hub_client import connect
from tests.support.hub_process import ROOT, SECRET, TOKEN
from tests.support.network import Network
from tests.support.node import node_environment, run
from tests.support.waiting import until

EXAMPLE = ROOT / "examples/kanban/web"
PASSWORD = "the team's password"
# The build fails unless each of these is an error.
MISTAKES = """
import { useClient, useNode, useOthers } from "@canvas-hub/react";
// @ts-expect-error
useNode("a", "ticket")?.data.titel;
// @ts-expect-error
useOthers()[0].state.cursor?.z;
// @ts-expect-error
useClient().updateNode("a", { data: { column: "later" } });
"""
UPLOAD = """async ([hub, token]) => {
    const { connect } = await import(`${hub}/sdk/canvas-hub.js`);
    window.canvas ??= await connect(hub, "w", { token, create: true });
    return canvas.upload("text").then(() => "stored", (error) => `${error.code} ${error.message}`);
}"""


@contextmanager
def served(hub, folder):
    """Gives the app's address."""
    shutil.copytree(EXAMPLE, folder, ignore=shutil.ignore_patterns("node_modules", "dist"))
    (folder / "src/mistakes.ts").write_text(MISTAKES)
    packages = [f"{hub.url}/sdk/{name}.tgz" for name in ("client", "react")]
    run("npm", "install", "--prefer-offline", *packages, cwd=folder)
    run("npm", "run", "build", cwd=folder, variables={"VITE_HUB_URL": hub.url})
    command = ["node_modules/.bin/vite", "preview", "--host", "127.0.0.1", "--port", "0"]
    variables = node_environment(jwt_secret=SECRET) | {"KANBAN_PASSWORD": PASSWORD}
    with subprocess.Popen(
        command, cwd=folder, env=variables, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield next(found[0] for it in server.stdout if (found := re.search(r"http:\S+", it)))
        finally:
            server.terminate()


class Person:
    def __init__(self, tab):
        self.tab, self.page = tab, tab.page
        self.details = self.page.get_by_role("complementary")
        self.description = self.page.get_by_role("textbox", name="Description")

    async def sign_in(self, name, password=PASSWORD):
        await self.page.get_by_label("Name").fill(name)
        await self.enter(self.page, "Password", password)

    def column(self, name):
        return self.page.get_by_role("region", name=name)

    def card(self, title):
        return self.page.locator(".card").filter(has_text=title)

    async def click(self, name, within=None):
        await (within or self.page).get_by_role("button", name=name).click()

    async def enter(self, within, label, text):
        await within.get_by_label(label).fill(text)
        await self.tab.press("Enter")

    async def type(self, field, where, text):
        await field.click()
        await self.tab.press(where)
        await self.tab.type(text)

    async def sees(self, column, titles):
        await expect(self.column(column).get_by_role("heading", level=3)).to_have_text(titles)


async def test_two_people_use_the_board_online_and_offline(
    start_hub, kanban_variables, new_tab, tmp_path
):
    hub = start_hub(variables=kanban_variables)
    with served(hub, tmp_path / "web") as url:
        ada, ben = people = [Person(await new_tab()) for _ in range(2)]
        networks = [await Network.of(each.tab) for each in people]
        for each in people:
            await each.page.goto(url)
        await ada.sign_in("ada", "a guess")
        await expect(ada.page.get_by_role("alert")).to_have_text("The password is wrong.")
        await ada.sign_in("ada")
        await ben.sign_in("ben")

        for title in ("Pump", "Valve", "<b>Seal</b>"):
            await ada.enter(ada.column("To do"), "Add a card", title)
        await ben.card("Seal").drag_to(ben.card("Pump"), target_position={"x": 40, "y": 4})
        await ada.sees("To do", ["<b>Seal</b>", "Pump", "Valve"])
        await ben.column("Doing").hover()
        await expect(ada.page.locator(".cursor")).to_have_text("ben")
        for each in people:
            await each.click("Pump")
        await ada.type(ada.description, "End", "Check the **flow** now.")
        await expect(ben.description.locator("strong")).to_have_text("flow")
        await expect(ben.description.locator(".collaboration-carets__label")).to_have_text("ada")

        # Both change the same card in every way while offline, and Ben then reloads.
        for network in networks:
            await network.go_down()
        for each, name, where, words in ((ada, "a", "Home", "Big "), (ben, "b", "End", " P1")):
            await each.type(each.details.get_by_label("Title"), where, words)
            await each.type(each.description, "End", f" Also {name}.")
            await each.enter(each.details, "Add an item", f"item {name}")
            await each.enter(each.details, "Add a comment", f"comment {name}")
            await each.details.get_by_role("checkbox").check()
            await each.click("Close")
            await each.click("Votes", each.card("Pump"))
            await each.enter(each.column("Doing"), "Add a card", f"New {name}")
        await ada.click("Move up", ada.card("Valve"))
        await ben.card("Seal").drag_to(ben.column("Done"))
        await ben.sees("Done", ["<b>Seal</b>"])
        await ben.page.reload()
        await ben.sees("To do", ["Pump P1", "Valve"])
        await asyncio.to_thread(hub.kill)
        for network in networks:
            network.come_back()
        await asyncio.to_thread(hub.start)

        # No description is open now, and both are delivered all the same.
        for each in people:
            await each.sees("To do", ["Valve", "Big Pump P1"])
            await each.sees("Done", ["<b>Seal</b>"])
            await expect(each.column("Doing").get_by_role("listitem")).to_have_count(2)
            for shown in ("Votes: 2", "2/2 done", "Threads: 2"):
                await expect(each.card("Pump")).to_contain_text(shown)
            await each.page.wait_for_function("!Object.values(localStorage).includes('unsent')")
        async with connect(hub.url, "board", token=TOKEN) as bot:
            (pump,) = (it for it in bot.nodes.values() if it.data["title"] == "Big Pump P1")
            stored = await bot.call("yjs.get_text", {"node": pump.id, "field": "description"})
            described = stored["text"]
            assert described in [
                f"Check the flow now. Also {x}. Also {y}." for x, y in ("ab", "ba")
            ]
            assert len(bot.nodes) == 5
            await ben.click("Pump")
            await expect(ben.description).to_have_text(described)
            await ben.type(ben.description, "End", "!")
            await ada.click("Valve")
            await ada.click("Delete")
            await until(lambda: len(bot.nodes) == 4)
            await ada.click("Undo")
            await ben.sees("To do", ["Valve", "Big Pump P1"])
            await ben.click("Sign out")
            await ben.page.wait_for_function("localStorage.length === 0")
            stored = await bot.call("yjs.get_text", {"node": pump.id, "field": "description"})
            assert stored["text"] == f"{described}!"


def test_the_guide_quotes_the_example_as_it_is():
    guide = (ROOT / "docs/guides/build-your-own-app.md").read_text()
    source = "".join(it.read_text() for it in (EXAMPLE / "backend.ts", *EXAMPLE.glob("src/*")))
    blocks = re.findall(r"^```tsx?\n(.*?)^```", guide, re.DOTALL | re.MULTILINE)
    lines = [line.strip() for block in blocks for line in block.splitlines()]
    assert lines
    assert [line for line in lines if line not in source] == []


@pytest.mark.parametrize("is_allowed", [False, True])
async def test_a_request_from_another_origin_says_why_it_failed(
    hub, start_hub, new_tab, is_allowed
):
    origin = hub.url
    other = start_hub(allowed_origins=origin if is_allowed else None)
    page = (tab := await new_tab()).page
    await page.goto(f"{origin}/healthz")
    outcome = await page.evaluate(UPLOAD, [other.url, TOKEN])
    if is_allowed:
        assert outcome == "stored"
    else:
        assert re.fullmatch(rf"ACCESS_DENIED .* Add {origin} to its HUB_ALLOWED_ORIGINS", outcome)
    other.kill()
    assert (await page.evaluate(UPLOAD, [other.url, TOKEN])).startswith("CONNECTION_FAILED")
    tab.problems[:] = [each for each in tab.problems if "blocked by CORS" not in each]
