"""The hub's real sessions, pipeline and storage, on a machine that can die at any moment."""

import asyncio
import shutil

from hub.access.tokens import Tokens
from hub.gateways.services import Services
from hub.gateways.websocket.endpoint import WebSocketEndpoint
from hub.metrics import Metrics
from hub.storage import DataFolder, Store, backup, catalog
from hub.storage.restore import restore
from hub.workspaces import WorkspaceRegistry
from tests.fault_simulation.clockwork import Threads
from tests.support.stored import write_history

SLUG, TOKEN = "w", "the-admin-token-of-the-simulation"
SECRET = "a-pasted-password"


class Process:
    """Once dead, it reaches neither a socket nor a file."""

    def __init__(self, folder, chance, limits):
        self.folder = folder
        self.threads = Threads(chance)
        self.links = []
        store, metrics = Store(folder), Metrics()
        store.threads = self.threads
        self.workspaces = directory = WorkspaceRegistry(
            store, metrics, idle_timeout=0.05, heartbeat_interval=limits.heartbeat_interval
        )
        tokens = Tokens(TOKEN, TOKEN, None)
        unused = dict.fromkeys(
            ("blobs", "contributions", "cookies", "peers", "credentials", "dispatcher", "spokes")
        )
        self._endpoint = WebSocketEndpoint(
            Services(workspaces=directory, limits=limits, metrics=metrics, tokens=tokens, **unused)
        )

    def accept(self, link, subprotocol):
        scope = {"type": "websocket", "path_params": {"slug": SLUG}, "subprotocols": [subprotocol]}
        serving = self._endpoint(scope, link.hub_receives, link.hub_sends)
        self.links.append((link, asyncio.create_task(serving)))


class Machine:
    """Each start is in a new folder, so that nothing of a dead process can reach the next."""

    def __init__(self, root, chance, disk, limits):
        self.process = None
        self.restores = 0
        self._root, self._chance, self._disk, self._limits = root, chance, disk, limits
        self._folders = 0
        self.folder = self._new_folder()
        self.folder.claim()
        self.folder.release()
        pasted = [
            ("add_node", {"id": "pasted", "label": SECRET}),
            ("remove_node", {"id": "pasted"}),
        ]
        with disk.bypassed():
            write_history(self.log.parent, pasted, snapshot_after=0)
        disk.hold(self.log.read_bytes())

    @property
    def log(self):
        return self.folder.workspaces / SLUG / catalog.LOG

    def start(self):
        if self.process is None:
            self.process = Process(self.folder, self._chance, self._limits)

    def crash(self, *, loses_power):
        if self.process is None:
            return
        process, self.process = self.process, None
        process.threads.is_dead = True
        for link, task in process.links:
            assert not task.done() or task.result() is None
            link.hub_dies()
        self.folder = self._new_folder()
        shutil.copytree(process.folder.path, self.folder.path)
        if loses_power:
            self._disk.hold(content := self._disk.after_a_power_cut())
            self.log.write_bytes(content)
            if self._chance.random() < 0.5:  # The index is not synced at each change.
                for each in self.log.parent.glob("commands.sqlite-*"):
                    each.unlink()
        elif self._disk.renamed is not None:
            self._disk.hold(self._disk.renamed)

    def back_up(self):
        backup.back_up(self.folder, self._root / "backup.zip")

    def restore(self):
        self.crash(loses_power=False)
        self.folder = self._new_folder()
        with self._disk.bypassed():
            restore(self._root / "backup.zip", self.folder, replace=False)
        self._disk.hold(self.log.read_bytes())
        self.restores += 1

    def _new_folder(self):
        self._folders += 1
        return DataFolder(self._root / str(self._folders))
