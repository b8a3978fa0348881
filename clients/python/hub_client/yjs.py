"""A node's Yjs documents, through pycrdt."""

from base64 import b64decode, b64encode
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import TYPE_CHECKING, Any

from hub_client.blocking_wrapper import BlockingWrapper, blocking_method
from hub_client.namespace_client import NamespaceClient
from hub_client.session import Session

if TYPE_CHECKING:
    from pycrdt import Doc


class Yjs(NamespaceClient):
    """`Client.yjs`."""

    _namespace = "yjs"

    def __init__(self, session: Session, flush: Callable[[], Awaitable[None]]) -> None:
        super().__init__(session)
        self._flush = flush

    async def text(self, node: str, field: str) -> str:
        """The words of a document, with a line for each block."""
        text: str = (await self._ask("get_text", node=node, field=field))["text"]
        return text

    async def get_update(self, node: str, field: str, state_vector: bytes = b"\0") -> bytes:
        """The whole document, or what a copy with this state vector lacks."""
        known = b64encode(state_vector).decode()
        reply = await self._ask("get", node=node, field=field, state_vector=known)
        return b64decode(reply["update"])

    async def apply_update(self, node: str, field: str, update: bytes) -> None:
        """It returns once the update is durable."""
        await self._ask("update", node=node, field=field, update=b64encode(update).decode())

    @asynccontextmanager
    async def edit(self, node: str, field: str) -> AsyncIterator["Doc[Any]"]:
        """Gives a copy. Unless the block raises, its changes then merge with everyone else's."""
        doc = _doc_of(await self.get_update(node, field))
        before = doc.get_state()
        yield doc
        await self.apply_update(node, field, doc.get_update(before))

    async def _ask(self, operation: str, **fields: str) -> dict[str, Any]:
        await self._flush()  # The node itself may still be waiting.
        return await self._call_until_answered(operation, **fields)


class BlockingYjs(BlockingWrapper[Yjs]):
    """`Yjs` without `await`."""

    text = blocking_method(Yjs.text)
    get_update = blocking_method(Yjs.get_update)
    apply_update = blocking_method(Yjs.apply_update)

    @contextmanager
    def edit(self, node: str, field: str) -> Iterator["Doc[Any]"]:
        """As `Yjs.edit`. The copy belongs to the calling thread."""
        doc = _doc_of(self.get_update(node, field))
        before = doc.get_state()
        yield doc
        self.apply_update(node, field, doc.get_update(before))


def _doc_of(update: bytes) -> "Doc[Any]":
    from pycrdt import Doc  # Most bots never need it.

    doc = Doc[Any]()
    doc.apply_update(update)
    return doc
