"""How an extension adds what it keeps outside the canvas to a workspace's zip."""

from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import AddNode, Edge, Node
from hub_protocol.values import JsonObject

ZIP_PARTS = "zip_parts"

_Entry = TypeVar("_Entry")


class ZipImport(NamedTuple):
    """An import into a `workspace`, which may not exist yet.

    `canvas` is the zip's `canvas.json`, and `blobs` are the hashes of the blobs in the zip. `call`
    calls an operation on that workspace, with the rights of whoever imports.
    """

    workspace: str
    canvas: JsonObject
    blobs: Collection[str]
    call: Callable[[str, JsonObject], Awaitable[Any]]


class ZipPart(Protocol[_Entry]):
    """A list in the zip's manifest. Add one with `extension.provide(ZIP_PARTS, part)`.

    `name` is the list's field, and should be the extension's name. `entry_type` is any type that
    msgspec can decode. A zip whose entries do not fit it is refused.
    """

    name: str
    entry_type: type[_Entry]

    async def export(self, key: WorkspaceKey, items: Sequence[Node | Edge]) -> list[_Entry]:
        """The entries that these nodes and edges need."""

    def blobs_of(self, entry: _Entry) -> Iterable[str]:
        """The hashes of the workspace's blobs that must go into the zip with this entry."""

    async def before_import(self, source: ZipImport, entries: list[_Entry]) -> list[_Entry]:
        """The entries to import. It may edit `source.canvas`, and must store nothing."""

    async def after_import(
        self, source: ZipImport, entries: list[_Entry], nodes: Sequence[AddNode]
    ) -> list[str]:
        """Store the entries, now that the blobs and these nodes are added. It returns warnings."""
