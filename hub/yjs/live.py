"""A document that takes editors' updates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pycrdt import Doc

from hub.yjs.binary import clocks_in, state_vector_of
from hub.yjs.merging import doc_of, library_errors
from hub.yjs.unit_index import UnitIndex
from hub.yjs.updates import UnitId, Update, parse
from hub_protocol.errors import TextOutOfSync

_MAX_PARTS = 500_000


class Merged(NamedTuple):
    """What to store. If it `is_whole`, it takes the place of all earlier updates."""

    update: bytes
    is_whole: bool
    adds_content: bool


class LiveDoc:
    """After an error it may be half changed, and must be dropped."""

    def __init__(self, updates: Sequence[str]) -> None:
        self._doc, self._index = doc_of(updates), UnitIndex()
        self._halves = self._index.add(parse(self.whole()))[0].halves()

    def state_vector(self) -> bytes:
        return state_vector_of(self._index.clocks)

    def whole(self) -> bytes:
        return self._doc.get_update()

    def update_after(self, state_vector: bytes) -> bytes:
        own = self._index.clocks
        shared = {id: min(it, own[id]) for id, it in clocks_in(state_vector).items() if id in own}
        whole = {id: clock - ((id, clock) in self._halves) for id, clock in shared.items()}
        with library_errors():
            return self._doc.get_update(state_vector_of(whole))

    def merge(self, data: bytes, *, may_skip: bool = False) -> Merged | None:
        """None if it has nothing new. With `may_skip`, what cannot be placed yet is left out."""
        given, clocks = parse(data, _MAX_PARTS), self._index.clocks
        overlaps = {(client, clocks.get(client, 0)) for client in given.parts}
        update, is_complete = self._index.add(given)
        if not (is_complete or may_skip):
            raise TextOutOfSync("The update builds on changes that the hub does not have.")
        self._halves |= update.halves()
        if self._halves and (cut := self._halves.intersection([*overlaps, *update.cuts()])):
            return self._merge_mended(update, cut)
        data = data if update == given else update.encode()
        with library_errors():
            if update.parts and not may_skip:
                self._doc.apply_update(data)
                return Merged(data, False, True)
            # Each editor that connects sends all the deletions that it knows of.
            news = _applied(self._doc, data)
        return Merged(news[0], False, bool(update.parts)) if news else None

    def _merge_mended(self, update: Update, cut: set[UnitId]) -> Merged:
        before, self._doc = parse(self.whole()), Doc[Any]()
        self._halves -= cut
        with library_errors():
            for each in (before, update):
                self._doc.apply_update(each.mended(cut).encode())
            return Merged(self.whole(), True, bool(update.parts))


def _applied(doc: Doc[Any], update: bytes) -> list[bytes]:
    news: list[bytes] = []
    # Not for longer: a subscription must not be left to the collector, in some other thread.
    watching = doc.observe(lambda event: news.append(event.update))
    try:
        doc.apply_update(update)
    finally:
        doc.unobserve(watching)
    return news
