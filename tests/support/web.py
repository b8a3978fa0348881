"""HTTP and server-sent events, read without the hub's code."""

import json
from contextlib import asynccontextmanager

import httpx

from tests.support.hub_process import TOKEN
from tests.support.waiting import PATIENCE


def bearer(token):
    return {} if token is None else {"Authorization": f"Bearer {token}"}


def browser(hub, token=TOKEN, prefix="", *, blocking=False):
    # With no TLS to check, there is no need to spend time loading certificates.
    options = {"timeout": PATIENCE, "trust_env": False, "verify": False}
    kind = httpx.Client if blocking else httpx.AsyncClient
    return kind(base_url=hub.url + prefix, headers=bearer(token), **options)


class Events:
    def __init__(self, reply):
        self.reply = reply
        self.last_id = None
        self.comments = 0
        self._text = reply.aiter_text()
        self._unread = ""

    async def block(self):
        while "\n\n" not in self._unread:
            self._unread += await anext(self._text)
        block, _, self._unread = self._unread.partition("\n\n")
        return block

    def __aiter__(self):
        return self

    async def __anext__(self):
        while (block := await self.block()).startswith(":"):
            self.comments += 1
        fields = dict(line.split(": ", 1) for line in block.split("\n"))
        self.last_id = fields.get("id", self.last_id)
        return fields["event"], json.loads(fields["data"])

    async def take(self, count):
        return [await anext(self) for _ in range(count)]


@asynccontextmanager
async def events(web, path, method="GET", **options):
    async with web.stream(method, path, **options) as reply:
        assert reply.status_code == 200, await reply.aread()
        assert reply.headers["content-type"].startswith("text/event-stream")
        yield Events(reply)
