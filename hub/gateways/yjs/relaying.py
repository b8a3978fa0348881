"""What a patch means for those who have Yjs docs open. It is worked out once for all of them."""

from base64 import b64decode
from contextlib import suppress

from pycrdt import merge_updates

from hub.gateways.yjs import messages
from hub.workspaces import Broadcast
from hub.yjs.binary import Unreadable
from hub.yjs.merging import library_errors
from hub_protocol.events import CLEARED, YJS_UPDATED


class DocNews:
    def __init__(self, broadcast: Broadcast) -> None:
        self._is_cleared = False
        self._removed: set[str] = set()
        self._updates: dict[tuple[str, str], list[str]] = {}
        self._messages: dict[tuple[str, str], list[bytes]] = {}
        for event in broadcast.events:
            if event.type == YJS_UPDATED:
                doc = event.payload["id"], event.payload["field"]
                self._updates.setdefault(doc, []).append(event.payload["update"])
            elif event.type == "NodeRemoved":
                self._removed.add(event.payload["id"])
            self._is_cleared |= event.type == CLEARED

    @classmethod
    def of(cls, broadcast: Broadcast) -> "DocNews":
        news: DocNews = broadcast.for_yjs or cls(broadcast)
        broadcast.for_yjs = news
        return news

    def removes(self, node_id: str) -> bool:
        return self._is_cleared or node_id in self._removed

    def messages_for(self, doc: tuple[str, str]) -> list[bytes]:
        """One for all of its updates, as socket writes are most of a group's cost."""
        if (made := self._messages.get(doc)) is None:
            updates = [b64decode(each) for each in self._updates.get(doc, ())]
            # The library would cut a character in two where the updates overlap in one.
            if len(updates) > 1 and not any(b"\xf0" in each for each in updates):
                with suppress(Unreadable), library_errors():
                    updates = [merge_updates(*updates)]
            made = self._messages[doc] = [messages.sync(messages.UPDATE, it) for it in updates]
        return made
