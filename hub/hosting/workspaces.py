"""The workspaces, as one extension reads and writes them."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from functools import partial
from typing import Any, TypedDict, TypeVar, Unpack, overload

from hub.calls.call import Call
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import LoadedWorkspace, WorkspaceRegistry
from hub.workspaces.transactions import Body, EventTypes, Transacted, Transaction, TransactionPlan
from hub.workspaces.writing import Write, commit, stack_of
from hub_protocol import MSGPACK, Context, Identity, Limits, Workspace, errors
from hub_protocol.values import JsonObject

_T = TypeVar("_T")

_LARGE_INPUT_BYTES = 128 * 1024

# A slug, or one life of a slug, or a workspace that is open already.
WorkspaceRef = str | WorkspaceKey | LoadedWorkspace
Author = Context | Identity | str


class TransactOptions(TypedDict, total=False):
    """`content` is a name and an input, which tell a repeat under a `key` from its reuse."""

    key: str | None
    content: tuple[str, JsonObject] | None
    series: str | None
    stack: str | None
    undoable: bool
    expected_version: int | None


class Workspaces:
    """It checks no rights: an operation's `access` must cover all that the function does."""

    def __init__(
        self, registry: WorkspaceRegistry, extension: str, event_types: EventTypes, limits: Limits
    ) -> None:
        self._registry = registry
        self._extension = extension
        self._begin = partial(Transaction, event_types=event_types, limits=limits)

    def use(
        self, workspace: WorkspaceRef, *, create: bool = False
    ) -> AbstractAsyncContextManager[LoadedWorkspace]:
        """Hold a workspace in memory. The key of a deleted one raises `WorkspaceNotFound`."""
        if isinstance(workspace, LoadedWorkspace):
            return nullcontext(workspace)
        if isinstance(workspace, str):
            return self._registry.use(workspace, create=create)
        return self._use_key(workspace)

    @asynccontextmanager
    async def read(self, workspace: WorkspaceRef) -> AsyncIterator[Workspace]:
        """Its durable state. Nobody can write meanwhile, so leave the block quickly."""
        async with self.use(workspace) as loaded, loaded.durable() as state:
            with loaded.in_transaction():
                yield state

    async def key_of(self, slug: str) -> WorkspaceKey:
        async with self.use(slug) as loaded:
            return loaded.key

    def loaded(self) -> list[LoadedWorkspace]:
        """Those that this server has in memory now. It does not hold them there."""
        return self._registry.loaded()

    async def titles(self, slugs: Collection[str]) -> dict[WorkspaceKey, str]:
        """Of those that exist. It loads none of them."""
        found = await self._registry.listed(slugs.__contains__) if slugs else {}
        return {WorkspaceKey(slug, meta.created_at): meta.title for slug, meta in found.items()}

    async def exists(self, slug: str) -> bool:
        return await self._registry.exists(slug)

    @overload
    async def transact(
        self,
        author: Author,
        workspace: WorkspaceRef,
        body: Callable[[Transaction], Awaitable[_T]],
        **options: Unpack[TransactOptions],
    ) -> Transacted[_T]: ...

    @overload
    async def transact(
        self,
        author: Author,
        workspace: WorkspaceRef,
        body: Callable[[Transaction], _T],
        **options: Unpack[TransactOptions],
    ) -> Transacted[_T]: ...

    async def transact(
        self,
        author: Author,
        workspace: WorkspaceRef,
        body: Body[Any],
        **options: Unpack[TransactOptions],
    ) -> Transacted[Any]:
        """Run `body` under the workspace's lock, and commit all that it writes as one command.

        If it raises, nothing is written. `author` is the call being served, whose idempotency key
        and undo stack are then used, or else an identity or its id.
        """
        if unknown := options.keys() - TransactOptions.__annotations__.keys():
            raise TypeError(f"transact has no option {min(unknown)!r}")
        key, stack, content = options.get("key"), options.get("stack"), options.get("content")
        if isinstance(author, Call):
            key, stack = key or _next_key(author), stack or stack_of(author)
            content = content or (author.request.operation_id, {"input": author.request.input})
        identity = author.identity if isinstance(author, Context) else author
        identity = Identity(id=identity) if isinstance(identity, str) else identity
        async with self.use(workspace) as loaded:
            plan = TransactionPlan[Any](loaded, body, self._extension, self._begin)
            name, input = content or (self._extension, {})
            if len(MSGPACK.encode(input)) < _LARGE_INPUT_BYTES:
                write = Write.planned(name, input, plan)
            else:
                write = await asyncio.to_thread(Write.planned, name, input, plan)
            committing = commit(
                loaded,
                write,
                identity=identity,
                key=key,
                expected_version=options.get("expected_version"),
                series=options.get("series"),
                stack=stack,
                undoable=options.get("undoable", True),
            )
            return await plan.outcome(committing)

    @asynccontextmanager
    async def _use_key(self, key: WorkspaceKey) -> AsyncIterator[LoadedWorkspace]:
        async with self._registry.use(key.workspace) as loaded:
            if loaded.key != key:
                raise errors.WorkspaceNotFound(f"workspace {key.workspace} was deleted")
            yield loaded


def _next_key(call: Call) -> str | None:
    """A call's later transactions need keys of their own, or each would count as a repeat."""
    call.transactions += 1
    if call.key is None or call.transactions == 1:
        return call.key
    return f"{hashlib.sha256(call.key.encode()).hexdigest()[:32]}-{call.transactions}"
