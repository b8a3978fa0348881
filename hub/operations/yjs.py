"""`yjs.*`: a node's Yjs documents, for a program that keeps no provider open."""

import asyncio
from base64 import b64decode
from collections.abc import Iterable, Sequence
from typing import Annotated

from msgspec import Struct
from msgspec.structs import asdict
from pydantic import Field

from hub.calls.fields import Id, Slug
from hub.calls.rights import READ, WRITE
from hub.limits.cooperative import cooperatively
from hub.operations.canvas.zip_parts import ZipImport
from hub.storage.history import Items
from hub.storage.workspace_key import WorkspaceKey
from hub.text.yjs_editing import UpdateYjs
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.moments import Version
from hub.workspaces.writing import Write, commit
from hub.yjs.binary import Unreadable
from hub.yjs.merging import as_stored, compacted, hashes_in
from hub.yjs.plain_text import plain_text
from hub_protocol import AddNode, Context, Edge, HubError, Namespace, Node, errors
from hub_protocol.operations import invalid_input

yjs = Namespace("yjs")

Base64 = Annotated[str, Field(description="In base64")]
AtVersion = Annotated[Version | None, Field(description="An earlier one")]


class Update(Struct):
    """`update` is in base64, and in Yjs's first encoding."""

    update: str
    version: int


class PlainText(Struct):
    text: str
    version: int


class Listed(Struct):
    node: str
    field: str


class Docs(Struct):
    docs: list[Listed]


class Applied(Struct):
    version: int


@yjs.query(name="list", access=READ)
async def list_docs(workspaces: WorkspaceRegistry, workspace: Slug, node: Id | None = None) -> Docs:
    """List the Yjs documents of a workspace, or of one node."""
    async with workspaces.use(workspace) as loaded, loaded.durable() as state:
        ids = state.yjs if node is None else [node]
        return Docs([Listed(id, field) for id in ids for field in state.yjs.get(id, ())])


@yjs.query(access=READ, errors=[errors.NodeNotFound])
async def get(
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    node: Id,
    field: Id,
    state_vector: Annotated[str, Field(description="In base64: what you have already")] = "AA==",
) -> Update:
    """Give a node's Yjs document as an update. One that nobody has written in is empty."""
    async with workspaces.use(workspace) as loaded, loaded.yjs_doc(node, field) as doc:
        try:
            update = doc.update_after(_decoded("state_vector", state_vector))
        except Unreadable as problem:
            raise invalid_input([(["state_vector"], str(problem))]) from None
        return Update(as_stored(update), loaded.version)


@yjs.query(access=READ, errors=[errors.NodeNotFound, errors.VersionNotFound])
async def get_text(
    workspaces: WorkspaceRegistry, workspace: Slug, node: Id, field: Id, version: AtVersion = None
) -> PlainText:
    """Give the words of a node's Yjs document, with a line for each block."""
    async with workspaces.use(workspace) as loaded:
        if version is None:
            async with loaded.durable() as state:
                exists, updates = node in state.nodes, state.yjs_of(node, field)
                version = state.version
        else:
            at = version
            then = await loaded.history(lambda it: it.state_at(at, Items({node}, set())))
            exists, updates = node in then.nodes, then.yjs_of(node, field)
    if not exists:
        raise errors.NodeNotFound(f"node {errors.excerpt(node)} does not exist", {"id": node})
    return PlainText(await cooperatively(plain_text, updates), version)


@yjs.mutation(access=WRITE, errors=[errors.NodeNotFound, errors.TextOutOfSync])
async def update(
    context: Context,
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    node: Id,
    field: Id,
    update: Base64,
) -> Applied:
    """Apply an update to a node's Yjs document. A repeat changes nothing."""
    command = UpdateYjs(node, field, _decoded("update", update))
    async with workspaces.use(workspace) as loaded:
        async with loaded.yjs_doc(node, field):  # Loading it is no part of the command's time.
            pass
        write, identity = Write.of(command, {"update": update}), context.identity
        done = await commit(loaded, write, identity=identity, key=None, undoable=False)
    return Applied(done.version)


class ZipEntry(Listed):
    update: str


class YjsZipPart:
    name, entry_type = "yjs", ZipEntry

    def __init__(self, workspaces: WorkspaceRegistry) -> None:
        self._workspaces = workspaces

    async def export(self, key: WorkspaceKey, items: Sequence[Node | Edge]) -> list[ZipEntry]:
        async with self._workspaces.use(key.workspace) as loaded, loaded.durable() as state:
            docs = dict(state.yjs)
        return [
            ZipEntry(item.id, field, (await asyncio.to_thread(compacted, updates))[0])
            for item in items
            if isinstance(item, Node)
            for field, updates in docs.get(item.id, {}).items()
        ]

    def blobs_of(self, entry: ZipEntry) -> Iterable[str]:
        return hashes_in([entry.update])

    async def before_import(self, source: ZipImport, entries: list[ZipEntry]) -> list[ZipEntry]:
        return entries

    async def after_import(
        self, source: ZipImport, entries: list[ZipEntry], nodes: Sequence[AddNode]
    ) -> list[str]:
        warnings, added = [], {each.id for each in nodes}
        for entry in (each for each in entries if each.node in added):
            try:
                await source.call("yjs.update", asdict(entry))
            except HubError as error:
                if error.retryable:
                    raise
                which = f"{errors.excerpt(entry.field)} of node {errors.excerpt(entry.node)}"
                warnings.append(f"The Yjs document {which} was not imported: {error.message}")
        return warnings


def _decoded(name: str, text: str) -> bytes:
    try:
        return b64decode(text, validate=True)
    except ValueError:
        raise invalid_input([([name], "it must be base64")]) from None
