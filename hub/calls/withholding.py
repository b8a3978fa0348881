"""Takes the payloads that may quote a workspace out of the call records, on every server."""

import time

from hub.bus.ports import Peers
from hub.calls.dispatcher import Dispatcher
from hub.calls.recorder import Recorder
from hub.storage import call_rows
from hub.storage.workspace_key import WorkspaceKey


class CallPayloads:
    def __init__(self, dispatcher: Dispatcher, recorder: Recorder, peers: Peers) -> None:
        self._dispatcher, self._recorder, self._peers = dispatcher, recorder, peers
        peers.answer("withhold", self._withhold_here)

    async def withhold(self, key: WorkspaceKey) -> None:
        await self._peers.ask("withhold", key.workspace)
        await self._withhold_here(key.workspace)
        await self._recorder.tables.run(call_rows.withhold, *key, time.time())

    async def _withhold_here(self, workspace: str) -> None:
        self._dispatcher.withhold_payloads(workspace)
        await self._recorder.flush()
        self._recorder.withhold_unwritten()
