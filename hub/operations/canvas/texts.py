"""A text's Yjs document, for an editor that does not take it from a snapshot."""

import asyncio
from base64 import b64encode

from msgspec import Struct

from hub.calls.fields import Id, Slug
from hub.calls.reading import read_in_turn
from hub.calls.rights import READ
from hub.text.shared_text import seed_of
from hub.workspaces import WorkspaceRegistry
from hub.yjs.merging import doc_of
from hub_protocol import Namespace
from hub_protocol.decisions import text_to_edit
from hub_protocol.errors import NodeNotFound

texts = Namespace("canvas")

_LONG = 32 * 1024


class OpenText(Struct):
    """`update` is the whole document, in base64; its shared type is named as the field is.

    `seed` is set while nobody has typed in the text. Send it with the first `edit_text`.
    """

    text: str
    update: str
    seed: str | None
    version: int


@texts.query(access=READ, errors=[NodeNotFound])
async def open_text(
    workspaces: WorkspaceRegistry, workspace: Slug, id: Id, field: Id = "text"
) -> OpenText:
    """Give a text as a Yjs document. Apply each later TextEdited's update to keep it current."""
    async with workspaces.use(workspace) as loaded, loaded.durable() as state:
        text, updates = text_to_edit(state, id, field), state.updates_of(id, field)
        version = state.version

    def whole() -> OpenText:
        update = doc_of(updates).get_update() if updates else seed_of(field, text)
        return OpenText(text, b64encode(update).decode(), None if updates else text, version)

    async def read() -> OpenText:
        return await asyncio.to_thread(whole)

    return await (read() if len(text) + sum(map(len, updates)) < _LONG else read_in_turn(read))
