"""Keeps each notebook and its file level: it saves after a pause, and merges outside edits."""

import asyncio
import hashlib
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Literal

from hub.blobs import Blobs
from hub.extensions.notebooks import contents, ipynb, merging
from hub.extensions.notebooks.cells import HUB_ACTOR, Book, path_of, updating
from hub.extensions.notebooks.folder import Base, File, Folder, Signature, explained
from hub.storage.projection import Projection
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import LoadedWorkspace
from hub.workspaces.deciding import Decision
from hub.workspaces.follower import Follower, cursor_of
from hub.workspaces.writing import Write, commit
from hub_protocol import Change, HubError, Identity, errors, new_id
from hub_protocol.frames import Signal
from hub_protocol.kernels import NOTEBOOK_TYPE

logger = logging.getLogger(__name__)

QUIET_SECONDS, LONGEST_SECONDS = 2.0, 10.0
SAVED = "NotebookSaved"
FILE_ACTOR = "file"

_WATCH_SECONDS = 1.0
_LOCK_PAUSES = [0.02] * 10 + [0.2] * 50
_MAX_WAITING = 10_000
_AT_ONCE = 4
_CLOSING_SECONDS = 20.0

# To `look` writes nothing, and to `insist` puts a file that cannot be read aside.
Purpose = Literal["look", "autosave", "insist"]
_Key = tuple[WorkspaceKey, str]


@dataclass
class _Waiting:
    since: float
    due_at: float


class Checkpoints:
    def __init__(self, folder: Folder, blobs: Blobs) -> None:
        self.folder, self.blobs, self.directory = folder, blobs, blobs.directory
        self._waiting: dict[_Key, _Waiting] = {}
        self._seen: dict[_Key, Signature] = {}
        self._changed = asyncio.Event()

    def touch(self, place: WorkspaceKey, notebook: str) -> None:
        now = time.monotonic()
        if (waiting := self._waiting.get((place, notebook))) is not None:
            waiting.due_at = min(now + QUIET_SECONDS, waiting.since + LONGEST_SECONDS)
        elif len(self._waiting) < _MAX_WAITING:
            self._waiting[place, notebook] = _Waiting(now, now + QUIET_SECONDS)
            self._changed.set()

    async def keep_saving(self) -> None:
        while True:
            now = time.monotonic()
            due = [key for key, each in self._waiting.items() if each.due_at <= now][:_AT_ONCE]
            await asyncio.gather(*map(self._autosave, due))
            if not due:
                self._changed.clear()
                soonest = min((each.due_at - now for each in self._waiting.values()), default=None)
                with suppress(TimeoutError):
                    async with asyncio.timeout(soonest):
                        await self._changed.wait()

    async def keep_watching(self) -> None:
        """By polling, which also sees a folder that is mounted from another machine."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            if loaded := self.directory.loaded():
                slugs = await asyncio.to_thread(self.folder.slugs)
                await self._watch([each for each in loaded if each.slug in slugs])
            else:
                self._seen = {}

    async def close(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_CLOSING_SECONDS):
                for key in [*self._waiting]:
                    await self._autosave(key)

    async def sync(self, loaded: LoadedWorkspace, notebook: str, purpose: Purpose) -> Book:
        """Returns the notebook as its file now has it. An untitled one has no file."""
        book = await _book(loaded, notebook)
        if book.path is None:
            return book
        async with self.locked(loaded.key, book.path) as file:
            try:
                book = await self._sync(loaded, await _book(loaded, notebook), file, purpose)
            except (errors.InvalidFile, errors.LimitExceeded, errors.BlobNotFound) as error:
                await _note_problem(loaded, notebook, error.message)
                raise
        if "problem" in book.notebook.data and purpose != "look":
            await _note_problem(loaded, notebook, None)
        return book

    @asynccontextmanager
    async def locked(self, place: WorkspaceKey, path: str) -> AsyncIterator[File]:
        """Against the hub's other nodes too."""
        with explained(path):
            file = await asyncio.to_thread(self.folder.file, place, path)
            for pause in _LOCK_PAUSES:
                if (lock := await asyncio.to_thread(file.lock)) is not None:
                    with lock:
                        yield file
                    return
                await asyncio.sleep(pause)
        raise errors.StorageUnavailable("another save of the file has not ended")

    async def adopt(
        self,
        loaded: LoadedWorkspace,
        file: File,
        content: bytes,
        parsed: ipynb.Parsed,
        ids: list[str],
    ) -> Base:
        """Note that the nodes, the notebook's first, stand for this content."""
        (notebook, *cells), cursor = ids, await _cursor(loaded, loaded.subscribers.version)

        def note() -> Base:
            stored = {hash: each.data for hash, each in parsed.blobs.items()}
            ours = ipynb.render(parsed.notebook, zip(cells, parsed.cells, strict=True), stored.get)
            file.agree(base := Base(notebook, cells, _hash(ours), content, new_id(), cursor))
            return base

        return await asyncio.to_thread(note)

    async def _sync(
        self, loaded: LoadedWorkspace, book: Book, file: File, purpose: Purpose
    ) -> Book:
        id = book.notebook.id
        with explained(book.path or ""):
            content = await asyncio.to_thread(_read, file, purpose)
            base = await asyncio.to_thread(file.base, id, content)
            if base is not None and await Follower(loaded).version_at(base.cursor) is None:
                base = None  # The hub was restored from a backup, and the file is later than that.
            if base is not None and content is not None and content != base.content:
                try:
                    base = await self._merge(loaded, file, base, content)
                except errors.InvalidFile as error:
                    if purpose != "insist":
                        error.message = f"the file was changed, and is left alone: {error.message}"
                        raise
                    base = None
                book = await _book(loaded, id)
                self.touch(loaded.key, id)
            if purpose == "look":
                if "problem" in book.notebook.data:
                    self.touch(loaded.key, id)
                return book
            ours = await self._rendered(loaded.key, book, content)
            hash = await asyncio.to_thread(_hash, ours)
            if base is None or content is None or hash != base.rendered:
                ipynb.check_file_size(len(ours))
                if base is None and content not in (None, ours):
                    await asyncio.to_thread(file.put_aside)
                    content = None
                cursor = await _cursor(loaded, book.version)
                new = Base(id, [cell.id for cell in book.cells], hash, ours, new_id(), cursor)
                if not await asyncio.to_thread(file.write, new, content):
                    raise errors.StorageUnavailable("the file is being changed by another program")
        saved = {"notebook": id, "path": book.path, "version": book.version}
        loaded.presence.signal(Signal(name=SAVED, payload=saved, key=id))
        return book

    async def _rendered(self, place: WorkspaceKey, book: Book, content: bytes | None) -> bytes:
        """The file may have the last copy of an output whose blob is lost."""
        try:
            return await contents.file_of(self.blobs, place, book)
        except errors.BlobNotFound:
            if content is None:
                raise
            await contents.keep(self.blobs, place, await asyncio.to_thread(ipynb.parse, content))
            return await contents.file_of(self.blobs, place, book)

    async def _merge(self, loaded: LoadedWorkspace, file: File, base: Base, content: bytes) -> Base:
        def compare() -> tuple[str, ipynb.Parsed, merging.Edit]:
            key, new = _hash(base.stamp.encode() + content)[:32], ipynb.parse(content)
            old = ipynb.parse(base.content)
            return key, new, merging.edit_between(old, base.cells, new, lambda n: f"{key}-{n}")

        async def plan(state: Projection) -> Decision:
            return Decision(
                await asyncio.to_thread(merging.changes_for, state, base.notebook, edit),
                source="notebooks",
            )

        # By its key, a merge that a crash has kept from being noted is not made twice.
        key, parsed, edit = await asyncio.to_thread(compare)
        await contents.keep(self.blobs, loaded.key, parsed)
        await commit(
            loaded,
            Write.planned("notebooks.merge", {}, plan),
            identity=Identity(id=FILE_ACTOR),
            key=key,
        )
        return await self.adopt(loaded, file, content, parsed, [base.notebook, *edit.after])

    async def _autosave(self, key: _Key) -> None:
        place, notebook = key
        self._waiting.pop(key, None)
        try:
            async with self.directory.use(place.workspace) as loaded:
                if loaded.key == place:
                    await self.sync(loaded, notebook, "autosave")
        except asyncio.CancelledError:
            self.touch(*key)
            raise
        except HubError as error:
            if error.retryable:
                self.touch(*key)
        except Exception:
            logger.exception("a notebook in workspace %s was not saved", place.workspace)

    async def _watch(self, workspaces: list[LoadedWorkspace]) -> None:
        watched: dict[_Key, tuple[LoadedWorkspace, str]] = {}
        for loaded in workspaces:
            with suppress(HubError):
                async with loaded.durable() as state:
                    for node in state.nodes_of_type(NOTEBOOK_TYPE):
                        if (path := path_of(node)) is not None:
                            watched[loaded.key, node.id] = loaded, path

        def signatures() -> dict[_Key, Signature]:
            return {key: self.folder.signature(key[0], path) for key, (_, path) in watched.items()}

        before, self._seen = self._seen, await asyncio.to_thread(signatures) if watched else {}
        for key, (loaded, _) in watched.items():
            if key not in before:  # A crash may have come before its last save.
                self.touch(*key)
            elif before[key] != self._seen[key]:
                try:
                    await self.sync(loaded, key[1], "look")
                except HubError as error:
                    if error.retryable:
                        self.touch(*key)
                except Exception:
                    logger.exception("a file of workspace %s was not merged", loaded.slug)


async def _book(loaded: LoadedWorkspace, notebook: str) -> Book:
    await loaded.refresh()
    async with loaded.durable() as state:
        return Book.of(state, notebook)


async def _cursor(loaded: LoadedWorkspace, version: int) -> str:
    events = await loaded.storage.read(version, version, None)
    return cursor_of(version, events[0].id if events else None)


def _read(file: File, purpose: Purpose) -> bytes | None:
    try:
        return file.read()
    except errors.LimitExceeded:
        if purpose != "insist":
            raise
        file.put_aside()
        return None


async def _note_problem(loaded: LoadedWorkspace, notebook: str, problem: str | None) -> None:
    async def plan(state: Projection) -> Decision:
        node = state.nodes.get(notebook)
        is_news = node is not None and node.data.get("problem") != problem
        changes: list[Change] = updating(notebook, {"problem": problem}) if is_news else []
        return Decision(changes, source="notebooks")

    await commit(
        loaded, Write.planned("notebooks.save", {}, plan), identity=Identity(id=HUB_ACTOR), key=None
    )


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
