import os
import shutil

import pytest
from playwright.async_api import async_playwright, expect

from bench.chromium import chromium_path, launch
from hub_client import connect
from tests.support.hub_process import TOKEN, sign
from tests.support.tab import Tab
from tests.support.waiting import PATIENCE

expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="session")
def chromium():
    return chromium_path()


@pytest.fixture
def hub(lab_hub):
    return lab_hub


@pytest.fixture
async def new_tab(chromium):
    """Opens a tab in a browser of its own, or `beside` another. None may log an error."""
    async with async_playwright() as playwright:
        shell = None if "CHROMIUM" in os.environ else shutil.which("chromium-headless-shell")
        browser, tabs = await launch(playwright, shell or chromium), []

        async def open_tab(beside=None, **options):
            options = {
                "viewport": {"width": 1280, "height": 800},
                "reduced_motion": "reduce",
                **options,
            }
            context = beside.page.context if beside else await browser.new_context(**options)
            context.set_default_timeout(PATIENCE * 1000)
            tabs.append(Tab(await context.new_page()))
            return tabs[-1]

        yield open_tab
        await browser.close()
    assert [problem for tab in tabs for problem in tab.problems] == []


@pytest.fixture
async def bot(hub, slug):
    token = sign("bot", "read", "write")
    async with connect(hub.url, slug, token=token, create=True, name="Planner") as client:
        yield client


@pytest.fixture
def visit(hub, slug, bot, new_tab):
    """Opens the bot's workspace."""

    async def open_workspace(token=TOKEN, **options):
        return await (await new_tab(**options)).open(hub.url, slug, token)

    return open_workspace
