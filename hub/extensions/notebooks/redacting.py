"""Takes what a cell or a notebook held in the past out of a file and its merge base."""

from contextlib import suppress

from msgspec.structs import replace

from hub.api import WorkspaceKey
from hub.api.jobs import in_thread
from hub.extensions.notebooks import ipynb, merging
from hub.extensions.notebooks.cells import Notebook
from hub.extensions.notebooks.contents import Converter, nodes_of, with_mark
from hub.extensions.notebooks.notebook_file import MergeBase, NotebookFile, StaleCopyGuard
from hub_protocol import errors, new_id
from hub_protocol.values import JsonObject


async def redact_file(
    converter: Converter,
    key: WorkspaceKey,
    file: NotebookFile,
    base: MergeBase,
    content: bytes | None,
    guard: StaleCopyGuard,
    notebook: Notebook | None,
) -> tuple[MergeBase, bytes]:
    """Give the guard's nodes their present data in both, or leave them out if they are gone.

    `content` is what the file holds. Its other changes stay there, to be merged. Gives the new base
    and the new content.
    """
    old = await converter.parse(base.content)
    new = old if content in (None, base.content) else await converter.parse(content or b"")
    edit = await in_thread(merging.edit_between, old, base.cells, new, lambda _: new_id())
    present = dict(nodes_of(notebook)) if notebook else {}
    redacted = {*guard.nodes}
    if base.notebook in redacted and content in (None, base.content):
        redacted |= {*base.cells}

    async def rewrite(
        parsed: ipynb.ParsedFile, cells: dict[str, JsonObject]
    ) -> tuple[bytes, list[str]]:
        nodes = [(base.notebook, parsed.notebook)]
        if base.notebook in redacted:
            nodes = [(base.notebook, present.get(base.notebook, {}))]
        for id, data in cells.items():
            if id not in redacted and data.get("cell_id") not in guard.cell_ids:
                nodes.append((id, data))
            elif id in present:
                nodes.append((id, present[id]))
        rendered = await converter.render(key, with_mark(nodes, guard.mark), parsed.blobs)
        return rendered, [id for id, _ in nodes[1:]]

    # What cannot be written, as its blob is lost, is left out until the next save.
    for id in redacted & present.keys():
        with suppress(errors.BlobNotFound, errors.InvalidFile, errors.LimitExceeded):
            data = present.pop(id)
            await converter.render(key, [(base.notebook, {}), (id, data)])
            present[id] = data
    agreed, cells = await rewrite(old, edit.before)
    base = replace(base, content=agreed, cells=cells, rendered="", stamp=new_id(), guard=guard)
    if new is old:
        written, is_written = agreed, await in_thread(file.write, base, content)
    else:
        written, _ = await rewrite(new, edit.after)
        is_written = await in_thread(file.write_unmerged, base, written, content)
    if not is_written:
        raise errors.StorageUnavailable("Another program is changing the file. Try again.")
    return base, written
