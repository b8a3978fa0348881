"""The tests share a browser, and so a loop: starting one costs as much as a short test."""

import inspect
import os
import shutil

import pytest
from playwright.async_api import async_playwright, expect

from bench.chromium import chromium_path, launch
from hub_client import connect
from tests.support import wire
from tests.support.hub_process import TOKEN, sign
from tests.support.network import Network
from tests.support.tab import Tab, tab_fixture
from tests.support.waiting import PATIENCE
from tests.support.web import browser as web_client

expect.set_options(timeout=PATIENCE * 1000)


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makeitem(name, obj):
    if name.startswith("test_") and inspect.iscoroutinefunction(obj):
        pytest.mark.asyncio(loop_scope="session")(obj)


@pytest.fixture(scope="session")
def chromium():
    return chromium_path()


@pytest.fixture
def hub(lab_hub):
    return lab_hub


@tab_fixture(scope="session")
async def browser(chromium):
    shell = None if "CHROMIUM" in os.environ else shutil.which("chromium-headless-shell")
    async with async_playwright() as playwright, await launch(playwright, shell or chromium) as it:
        yield it


@tab_fixture
async def new_tab(request, browser):
    """Opens a tab in a profile of its own, or `beside` another. None may log an error."""
    tabs = []
    usual = {"viewport": {"width": 1280, "height": 800}, "reduced_motion": "reduce"}
    # The bot's hub never stops, and a service worker would fetch the whole app for each profile.
    if "bot" in request.fixturenames:
        usual["service_workers"] = "block"

    async def open_tab(beside=None, **options):
        options = usual | options
        context = beside.page.context if beside else await browser.new_context(**options)
        context.set_default_timeout(PATIENCE * 1000)
        tabs.append(Tab(await context.new_page()))
        return tabs[-1]

    yield open_tab
    for context in browser.contexts:
        await context.close()
    assert [problem for tab in tabs for problem in tab.problems] == []


@tab_fixture
async def web(hub):
    async with web_client(hub) as client:
        yield client


@tab_fixture(autouse=True)
async def _cut_wires():
    yield
    await wire.cut_all()


@tab_fixture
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


@pytest.fixture
def roam(hub, slug, bot, new_tab):
    """As `visit`, and the tab has a `network` that can go down."""

    async def open_workspace(token=TOKEN, **options):
        tab = await new_tab(**options)
        tab.network = await Network.of(tab)
        return await tab.open(hub.url, slug, token)

    return open_workspace
