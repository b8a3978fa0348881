"""The app in a browser's tab, used as a person would use it."""

from functools import partial

import pytest_asyncio
from playwright.async_api import expect

from tests.support.hub_process import TOKEN
from tests.support.waiting import until_answer

# For an async fixture of a test with a tab, which runs in the browser's loop.
tab_fixture = partial(pytest_asyncio.fixture, loop_scope="session")

_SHOWN = """() => [...document.querySelectorAll(".react-flow__node")].map((node) => {
    const { e, f } = new DOMMatrix(node.style.transform);
    return [node.dataset.id, [e, f]];
})"""
_TRANSFER = """(files) => {
    const transfer = new DataTransfer();
    for (const [name, type, latin] of files) {
        const bytes = Uint8Array.from(latin, (each) => each.charCodeAt(0));
        transfer.items.add(new File([bytes], name, { type }));
    }
    return transfer;
}"""
# The browser says these itself, of refusals and outages that the tests bring about.
_EXPECTED = (
    "Failed to load resource",
    "WebSocket connection to",
    "WebSocket is already in CLOSING",
    "Firefox can\N{RIGHT SINGLE QUOTATION MARK}t establish a connection",
    "The connection to ws://",
)


def places(client):
    """Where a client has each node, on the canvas."""

    def place(id):
        node = client.nodes[id]
        x, y = place(node.parent) if node.parent else (0, 0)
        return [x + node.x, y + node.y]

    return {id: place(id) for id in client.nodes}


class Tab:
    def __init__(self, page):
        self.page = page
        self.problems = []
        self.requests = []
        self.status = page.get_by_role("status", name="Status")
        self.writing = page.locator(".react-flow__node .cm-content")
        self.press = page.keyboard.press
        self.type = page.keyboard.type
        page.on("pageerror", lambda error: self._note(str(error)))
        page.on("console", self._hear)
        page.on("request", lambda request: self.requests.append(request.url))

    def _hear(self, message):
        if message.type == "error":
            self._note(message.text)

    def _note(self, problem):
        if not problem.startswith(_EXPECTED):
            self.problems.append(problem)

    async def open(self, url, slug, token=TOKEN):
        await self.page.goto(f"{url}/w/{slug}" + (f"?token={token}" if token else ""))
        await expect(self.status).to_be_visible()
        await expect(self.page.locator(".plain-label")).to_have_count(0)  # A view is loading.
        return self

    def node(self, id):
        return self.page.locator(f'.react-flow__node[data-id="{id}"]')

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    async def shown(self):
        return dict(await self.page.evaluate(_SHOWN))

    async def freeze_stopwatch(self):
        """No pause between keys seems long to the page, and yet its timers and frames go on."""
        await self.page.evaluate(
            "{ const now = performance.now(); performance.now = () => now }; 0"
        )

    async def agrees_with(self, client):
        async def is_so():
            return await self.shown() == places(client)

        await until_answer(is_so)

    async def transfer(self, *files):
        listed = [[name, type, content.decode("latin-1")] for name, type, content in files]
        return await self.page.evaluate_handle(_TRANSFER, listed)

    async def drop(self, at, *files):
        event = {"dataTransfer": await self.transfer(*files), "clientX": at[0], "clientY": at[1]}
        await self.page.locator(".react-flow__pane").dispatch_event("drop", event)

    async def point(self, locator, across=0.5, down=0.5):
        await locator.wait_for(state="attached")
        box = await locator.bounding_box()
        return box["x"] + box["width"] * across, box["y"] + box["height"] * down

    async def pull(self, start, end):
        """A drag that has not been let go."""
        await self.page.mouse.move(*start)
        await self.page.mouse.down()
        await self.page.mouse.move(*end, steps=6)

    async def pull_node(self, id, right, down, at=(0.5, 0.5)):
        x, y = await self.point(self.node(id), *at)
        await self.pull((x, y), (x + right, y + down))

    async def drag(self, start, end):
        await self.pull(start, end)
        await self.page.mouse.up()

    async def drag_node(self, id, right, down, at=(0.5, 0.5)):
        await self.pull_node(id, right, down, at)
        await self.page.mouse.up()
