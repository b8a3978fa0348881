"""The calls that one viewer may see, as they begin and end."""

import asyncio
from collections import OrderedDict
from collections.abc import Iterable

from hub.calls.history import may_see
from hub.storage.call_rows import CallRecord
from hub_protocol import Identity

MAX_CHANGES = 500
_MAX_SHOWN = 5000


class CallSubscription:
    """Of more changes than it can hold between two looks, it keeps the latest."""

    def __init__(self, workspace: str | None) -> None:
        self._workspace = workspace
        self._changed: OrderedDict[str, CallRecord] = OrderedDict()
        self._shown: OrderedDict[str, None] = OrderedDict()
        self._has_changes = asyncio.Event()

    def note_change(self, record: CallRecord) -> None:
        if not record.operation_id.startswith("calls."):  # Looking at calls would fill the view.
            self._changed[record.id] = record
            if len(self._changed) > MAX_CHANGES:
                self._changed.popitem(last=False)
            self._has_changes.set()

    async def wait(self) -> None:
        await self._has_changes.wait()

    def read_changes(
        self, identity: Identity, earlier: Iterable[CallRecord] = ()
    ) -> list[CallRecord]:
        """Each after its parent. A call under one that was shown is shown too."""
        records = {each.id: each for each in earlier if not each.operation_id.startswith("calls.")}
        records |= self._changed
        self._changed.clear()
        self._has_changes.clear()
        seen = []
        for record in sorted(records.values(), key=lambda each: each.requested_at):
            is_here = self._workspace is None or record.workspace in (None, self._workspace)
            if record.parent_id in self._shown or (is_here and may_see(identity, record)):
                seen.append(record)
                self._shown[record.id] = None
                self._shown.move_to_end(record.id)
                if len(self._shown) > _MAX_SHOWN:
                    self._shown.popitem(last=False)
        return seen
