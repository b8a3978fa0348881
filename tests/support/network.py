"""One browser's sockets to the hub, which a test takes away and gives back."""

import re

from playwright.async_api import expect


class Network:
    """Pages and files still load, as they do from the service worker."""

    def __init__(self, tab):
        self._tab = tab
        self._is_down = False
        self._sockets = []

    @classmethod
    async def of(cls, tab):
        """Call it before the tab opens a workspace."""
        network = cls(tab)
        await tab.page.context.route_web_socket(re.compile("/(ws|yjs)/"), network._connect)
        return network

    async def go_down(self):
        self._is_down = True
        while self._sockets:
            await self._sockets.pop().close()
        await expect(self._tab.status).to_contain_text("Offline")

    def come_back(self):
        self._is_down = False

    async def _connect(self, socket):
        if self._is_down:
            await socket.close()
        else:
            socket.connect_to_server()
            self._sockets.append(socket)
