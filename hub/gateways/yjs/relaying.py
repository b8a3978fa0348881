"""What a patch means for those who have Yjs docs open. It is worked out once for all of them."""

import re
from base64 import b64decode
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby, islice

from pycrdt import merge_updates

from hub.gateways.yjs import messages
from hub.workspaces import Broadcast
from hub.yjs.binary import Unreadable
from hub.yjs.merging import library_errors
from hub_protocol.events import CLEARED, YJS_UPDATED

# Where updates overlap in such a character, the library would cut it in two.
_FOUR_BYTE_CHARACTER = re.compile(rb"[\xf0-\xf4][\x80-\xbf]{3}")
# The cost of merging grows with the square of the count.
_MERGED_AT_ONCE = 500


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
        """As few as can be, as socket writes are most of a group's cost."""
        if (made := self._messages.get(doc)) is None:
            updates = _merged(map(b64decode, self._updates.get(doc, ())))
            made = self._messages[doc] = [messages.sync(messages.UPDATE, it) for it in updates]
        return made


def _merged(updates: Iterable[bytes]) -> Iterator[bytes]:
    for is_safe, run in groupby(updates, lambda each: not _FOUR_BYTE_CHARACTER.search(each)):
        while some := [*islice(run, _MERGED_AT_ONCE)]:
            if is_safe and len(some) > 1:
                with suppress(Unreadable), library_errors():
                    some = [merge_updates(*some)]
            yield from some
