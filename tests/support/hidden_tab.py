"""A tab that Chromium really hides and throttles. Under Playwright every tab stays visible."""

import json
import subprocess
from collections import Counter
from contextlib import asynccontextmanager

from websockets.asyncio.client import connect

from tests.support.waiting import until

_FLAGS = [
    "--headless",
    "--no-sandbox",
    "--remote-debugging-port=0",
    "--disable-background-networking",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class HideableTab:
    """`events` counts the DevTools events up to the last request, by name."""

    def __init__(self, connection):
        self.events = Counter()
        self._connection = connection
        self._session = {}

    async def open(self, url):
        target = await self._ask("Target.createTarget", url="about:blank")
        self._session = await self._ask("Target.attachToTarget", flatten=True, **target)
        await self._ask("Network.enable")
        await self._ask("Page.navigate", url=url)

    async def hide(self):
        await self._ask("Target.createTarget", url="about:blank")

    async def show(self):
        await self._ask("Page.bringToFront")

    async def evaluate(self, expression):
        answer = await self._ask("Runtime.evaluate", expression=expression, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    async def _ask(self, method, **params):
        request = {"id": 1, "method": method, "params": params, **self._session}
        await self._connection.send(json.dumps(request))
        while "id" not in (message := json.loads(await self._connection.recv())):
            self.events[message["method"]] += 1
        assert "error" not in message, message
        return message["result"]


@asynccontextmanager
async def hideable_tab(chromium, profile):
    arguments = [chromium, *_FLAGS, f"--user-data-dir={profile}", "about:blank"]
    announced = profile / "DevToolsActivePort"
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        try:
            port, path = await until(lambda: announced.exists() and announced.read_text().split())
            url = f"ws://127.0.0.1:{port}{path}"
            async with connect(url, max_queue=None, ping_interval=None, proxy=None) as connection:
                yield HideableTab(connection)
        finally:
            process.terminate()
