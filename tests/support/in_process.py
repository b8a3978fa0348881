"""The real pipeline on a real log, with no socket, for tests that run thousands of commands."""

import tempfile
from contextlib import asynccontextmanager
from pathlib import Path

from hub.metrics import Metrics
from hub.storage import DataFolder, Store, verification
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.writing import Write, commit
from hub_protocol import JSON, HubError, Identity, Limits, Workspace, evolve, parse_command
from hub_protocol.values import normal_form
from tests.support.canvas import META


def exact(state):
    """A state's content, in which true is not 1."""
    items = {"nodes": state.nodes, "edges": state.edges}
    return repr(_in_order(normal_form(JSON.decode(JSON.encode(items)))))


def _in_order(value):
    if isinstance(value, dict):
        return {key: _in_order(value[key]) for key in sorted(value)}
    return [_in_order(each) for each in value] if isinstance(value, list) else value


def check_whole(state):
    for node in state.nodes.values():
        assert len([*zip(state.lineage(node.id), range(100), strict=False)]) < 100
    for edge in state.edges.values():
        assert {edge.source, edge.target} <= state.nodes.keys()


class Caller:
    key = None

    def __init__(self, actor):
        self.identity = Identity(id=actor)


class Room:
    """`mirror` follows the events as a client would, and must be whole after each."""

    def __init__(self, directory, workspace):
        self.directory = directory
        self.workspace = workspace
        self.mirror = Workspace(META)

    async def do(self, actor, name, payload=None):
        write = Write.of(parse_command(name, payload or {}, Limits()))
        return self._follow(
            await commit(self.workspace, write, identity=Identity(id=actor), key=None)
        )

    async def attempt(self, actor, name, payload=None):
        try:
            return await self.do(actor, name, payload)
        except HubError as error:
            assert error.code != "INTERNAL_ERROR"  # noqa: PT017
            return None

    async def call(self, operation, caller, **input):
        return self._follow(await operation(Caller(caller), self.directory, "w", **input))

    def _follow(self, written):
        for event in written.events:
            evolve(self.mirror, event)
            check_whole(self.mirror)
        return written


@asynccontextmanager
async def room():
    with tempfile.TemporaryDirectory() as path:
        folder = DataFolder(Path(path))
        folder.claim()
        store = Store(folder)
        directory = WorkspaceRegistry(store, Metrics(), idle_timeout=60, heartbeat_interval=60)
        try:
            async with directory.use("w", create=True) as workspace:
                yield (opened := Room(directory, workspace))
                async with workspace.durable() as state:
                    assert exact(state) == exact(opened.mirror)
        finally:
            await directory.close()
            await store.close()
            folder.release()
        assert verification.verify(folder.workspaces / "w").problems == []
