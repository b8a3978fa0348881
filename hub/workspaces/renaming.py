"""Changing a workspace's title, which is stored beside its log."""

from hub.storage.projection import Projection
from hub.workspaces.deciding import Decision
from hub.workspaces.loaded import LoadedWorkspace
from hub.workspaces.writing import Write, commit
from hub_protocol import Change, Identity
from hub_protocol.frames import WORKSPACE_RENAMED


async def rename(workspace: LoadedWorkspace, title: str, identity: Identity) -> None:
    """The event comes first, so that no crash hides a new title from those who read the log."""

    async def plan(state: Projection) -> Decision:
        is_new = title != state.meta.title
        return Decision([Change(WORKSPACE_RENAMED, {"title": title})] if is_new else [])

    async with workspace.renaming:
        write = Write.planned("workspaces.update", {"title": title}, plan)
        await commit(workspace, write, identity=identity, key=None, undoable=False)
        await workspace.retitle(title)
