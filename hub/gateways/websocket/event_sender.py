"""What one session is told of its workspace: a starting point, then every change, with no gap."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from itertools import islice

from msgspec.structs import replace

from hub.gateways.websocket.outbox import Outbox
from hub.gateways.websocket.parts import patch_parts, snapshot_parts
from hub.limits.cooperative import cooperatively
from hub.limits.usage import Charges
from hub.storage.projection import Projection, Texts
from hub.storage.redactions import redacted_between
from hub.undo.steps import Author, depths_of
from hub.workspaces import Broadcast, LoadedWorkspace
from hub.workspaces.plain_events import has_edits
from hub.workspaces.subscribers import for_clients, has_typing
from hub_protocol import HubError, Limits
from hub_protocol.errors import StorageUnavailable
from hub_protocol.frames import Depths, Hello, Presence, Resume, Welcome
from hub_protocol.workspace import FrozenWorkspace

# The snapshot for a client that cannot follow typing waits a second, and longer the more it costs.
_REFRESH_SECONDS, _REFRESH_SECONDS_PER_NODE = 1.0, 0.001
_BYTES_PER_ITEM = 16


class EventSender:
    """A subscriber. While it `is_behind` it skips broadcasts, and a snapshot is on its way.

    Snapshots tell of typing to a client that may not know `TextEdited`. One that does not know
    `DataEdited` gets updates in its place, or a snapshot.
    """

    def __init__(
        self,
        workspace: LoadedWorkspace,
        outbox: Outbox,
        limits: Limits,
        on_dismissal: Callable[[HubError], None],
        hello: Hello,
    ) -> None:
        self.is_behind = False
        self._hello = hello
        self._with_texts = hello.texts
        self._knows_edits = bool(hello.edits)
        self._refresh: asyncio.TimerHandle | None = None
        self._node_count = 0
        self._on_dismissal = on_dismissal
        self._workspace = workspace
        self._outbox = outbox
        self._limits = limits
        self._missed_departures: set[str] = set()
        self._account = outbox.account
        # For the frozen states that are being sent.
        self._charges = Charges()
        self._open_streams = 0

    async def start(self, welcome: Welcome) -> None:
        await self._reserve()
        async with self._workspace.durable() as state:
            self._workspace.subscribers.members.add(self)
            self._outbox.stream(self._opening(welcome, *self._freeze(state)))
            self._send_presence()

    def stop(self) -> None:
        self._workspace.subscribers.members.discard(self)
        if self._refresh is not None:
            self._refresh.cancel()

    def close(self) -> None:
        """Once its outbox is closed."""
        self.stop()
        self._charges.release()

    def deliver(self, broadcast: Broadcast) -> None:
        outbox = self._outbox
        if broadcast.has_edits and not (self._knows_edits or self.is_behind):
            if (plain := broadcast.plain()) is None:
                self.restart()
                return
            broadcast = plain
        if not self.is_behind:
            data = broadcast[outbox.codec]
            if outbox.send_at_once(data, broadcast.max_direct_bytes):
                pass
            elif outbox.has_room_for(data):
                outbox.enqueue(data)
            else:
                self.restart()
        if not self.is_behind:
            if broadcast.has_typing and self._with_texts is None:
                self._refresh_soon()
        elif isinstance(broadcast.frame, Presence):
            peers = broadcast.frame.peers
            self._missed_departures.update(peer for peer in peers if peers[peer] is None)

    def dismiss(self, error: HubError) -> None:
        self._on_dismissal(error)

    def restart(self) -> None:
        """Skip what comes until the client has read what is queued, then send a snapshot."""
        if not self.is_behind:
            self.is_behind = True
            self._outbox.defer(self._catch_up)

    def _refresh_soon(self) -> None:
        if self._refresh is None:
            delay = _REFRESH_SECONDS + self._node_count * _REFRESH_SECONDS_PER_NODE
            self._refresh = asyncio.get_running_loop().call_later(
                delay, self._outbox.defer, self._send_snapshot
            )

    async def _send_snapshot(self) -> None:
        await self._reserve()
        async with self._workspace.durable() as state:
            self._refresh = None
            self._outbox.stream(self._snapshot(*self._freeze(state)))

    async def _catch_up(self) -> None:
        with suppress(StorageUnavailable):  # What this server has is still no step back.
            await self._workspace.refresh()
        await self._reserve()
        async with self._workspace.durable() as state:
            self.is_behind = False
            self._outbox.stream(self._snapshot(*self._freeze(state)))
            self._send_presence()

    async def _reserve(self) -> None:
        if not self._charges:  # Or it might wait for itself.
            await self._workspace.reserve_copy(self._account, self._charges, _BYTES_PER_ITEM)

    def _freeze(self, state: Projection) -> tuple[FrozenWorkspace, Texts]:
        self._node_count = len(state.nodes)
        self._open_streams += 1
        return state.freeze(), dict(state.texts) if self._with_texts else {}

    def _send_presence(self) -> None:
        everyone = self._workspace.presence.everyone(including=self._missed_departures)
        if everyone is not None:
            if not self._outbox.has_room_for(data := everyone[self._outbox.codec]):
                self._outbox.defer(self._send_presence_later)
                return
            self._outbox.send(data)
        self._missed_departures.clear()

    async def _send_presence_later(self) -> None:
        await self._account.unsent.wait_for_room()
        self._send_presence()

    async def _snapshot(self, frozen: FrozenWorkspace, texts: Texts) -> AsyncGenerator[bytes, None]:
        event_ts = await self._workspace.storage.time_of(frozen.meta.version)
        parts = snapshot_parts(frozen, texts, event_ts, self._outbox.codec)
        while True:
            if self._charges:
                await self._account.unsent.wait_for_room()
            if not (held := [*islice(parts, 1)]):
                break
            yield held.pop()  # No variable may keep a part that has been sent.
        self._end_stream()

    def _end_stream(self) -> None:
        self._open_streams -= 1
        if not self._open_streams:
            self._charges.release()

    async def _opening(
        self, welcome: Welcome, frozen: FrozenWorkspace, texts: Texts
    ) -> AsyncGenerator[bytes, None]:
        codec, resume = self._outbox.codec, self._hello.resume
        reset = resume is not None and not await self._is_in_log(resume, frozen)
        missed = None if resume is None or reset else await self._missed(resume, frozen)
        welcome = replace(welcome, version=frozen.meta.version, title=frozen.meta.title)
        if self._hello.depths and welcome.identity.may("write", frozen.meta.slug):
            welcome = replace(welcome, depths=await self._depths(welcome, frozen.meta.version))
        welcome = await self._with_rewrites(welcome)
        yield codec.encode(replace(welcome, resumed=missed is not None, reset=reset))
        if missed is None:
            async with aclosing(self._snapshot(frozen, texts)) as parts:
                async for part in parts:
                    yield part
                    del part
        else:
            for part in missed:
                yield part
            self._end_stream()

    async def _with_rewrites(self, welcome: Welcome) -> Welcome:
        hello, head = self._hello, self._workspace.storage.head
        welcome = replace(welcome, start=head.start, redacted_at=head.redacted)
        since = hello.saved_version if hello.resume is None else hello.resume.version
        if since is None or since >= head.redacted:
            return welcome
        found = await self._workspace.history(lambda it: redacted_between(it, since, head.redacted))
        return replace(welcome, redacted=found)

    async def _depths(self, welcome: Welcome, version: int) -> Depths:
        author = Author(welcome.identity.id, self._hello.stack)
        # It reads little, and must not wait behind someone's long search of history.
        return await self._workspace.storage.look_back(
            lambda history: depths_of(history, author, version), is_locked=True
        )

    async def _is_in_log(self, resume: Resume, frozen: FrozenWorkspace) -> bool:
        if (
            not self._workspace.storage.head.oldest_resumable
            <= resume.version
            <= frozen.meta.version
        ):
            return False
        if resume.version == 0:
            return resume.event_id is None
        storage = self._workspace.storage
        if resume.version == frozen.meta.version:
            event_id, ts = frozen.event_id, await storage.time_of(resume.version)
        else:
            (event,) = await storage.read(resume.version, resume.version, None) or []
            event_id, ts = event.id, event.ts
        return resume.event_id == event_id and resume.ts in (None, ts)

    async def _missed(self, resume: Resume, frozen: FrozenWorkspace) -> list[bytes] | None:
        """As patches. None if there is so much that a snapshot serves better."""
        first, last = resume.version + 1, frozen.meta.version
        if first > last:
            return []
        if last - resume.version > self._limits.max_resume_events:
            return None
        async with self._account.turn("resume"):
            await self._account.unsent.wait_for_room()
            most = self._limits.max_send_queue_bytes
            events = await self._workspace.storage.read(first, last, most)
            if (
                events is None
                or (self._with_texts is None and has_typing(events))
                or (not self._knows_edits and has_edits(events))
            ):
                return None
            frames = patch_parts(for_clients(events), self._outbox.codec)
            parts = await cooperatively(list[bytes], frames)
            self._charges.add(self._account.unsent, sum(map(len, parts)))
        return parts
