"""What each identity has of this server. Tokens with one id share an account."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from hub.config import HubSettings
from hub.limits.capacity import Capacity, share
from hub.limits.pacing import LoopShares, Pacer, paced
from hub.limits.usage import Pool, Usage
from hub_protocol import Identity
from hub_protocol.errors import RateLimited
from hub_protocol.identity import ADMIN_SCOPE

_T = TypeVar("_T")

_IDENTITIES_PER_HUB = 4
MAX_IDENTITY_PRESENCE_BYTES = 4 * 1024 * 1024

# Stands for all who have shown no valid token. No token's id is empty.
STRANGER = Identity(id="")

# Whom the running code works for. Tasks that it starts inherit it.
current_account: ContextVar["Account | None"] = ContextVar("account", default=None)


def caller_account() -> "Account":
    account = current_account.get()
    assert account is not None, "only for code that runs in a request, a session or a call"
    return account


class Account:
    def __init__(self, shares: LoopShares, pools: dict[str, Pool], capacity: Capacity) -> None:
        self.pacer = Pacer(shares)
        self.connections = 0
        self.received = Usage(pools["received"], self)
        self.commands = Usage(pools["commands"], self)
        self.calls = Usage(pools["calls"], self)
        self.replies = Usage(pools["replies"], self)
        self.snapshots = Usage(pools["snapshots"], self)
        self.spoke_values = Usage(pools["spoke_values"], self)
        self.declarations = Usage(pools["declarations"], self)
        self.unsent = Usage(pools["unsent"], self)
        self.presence = Usage(pools["presence"], self)
        self.loaded_bytes = Usage(pools["loaded_bytes"], self)
        self.loaded_workspaces = Usage(pools["loaded_workspaces"], self)
        self._turns = defaultdict[str, asyncio.Lock](asyncio.Lock)
        # Each of these holds a file open, or one of the connections that write to the database.
        self.transfers = asyncio.Semaphore(capacity.max_identity_transfers)
        most = capacity.max_identity_commits
        self.commits = None if most is None else asyncio.Semaphore(most)

    def turn(self, work: str) -> asyncio.Lock:
        """For work whose memory is known only afterwards. An account does one of a kind at once."""
        return self._turns[work]

    async def run(self, work: Coroutine[Any, Any, _T]) -> _T:
        """In this account's name and time."""
        if (outer := current_account.get()) is self:
            return await paced(work, self.pacer)
        current_account.set(self)
        try:
            return await paced(work, self.pacer)
        finally:
            current_account.set(outer)


class Accounts:
    def __init__(self, capacity: Capacity | None = None) -> None:
        self.capacity = capacity or Capacity.of(HubSettings.model_construct())
        self.pools = _pools(self.capacity)
        self._shares = LoopShares()
        self._by_id = WeakValueDictionary[str, Account]()
        self._connections_by_workspace = Counter[str]()
        self.large_reads = asyncio.Lock()
        self.strangers = self.of(STRANGER.id)

    def of(self, identity_id: str) -> Account:
        if (account := self._by_id.get(identity_id)) is None:
            account = self._by_id[identity_id] = self.anonymous()
        return account

    def anonymous(self) -> Account:
        return Account(self._shares, self.pools, self.capacity)

    def current(self) -> Account:
        """The hub's own work gets a new one, and so waits for nobody's."""
        return current_account.get() or self.anonymous()

    def check_room_for_state(self) -> None:
        """Earlier states that wait to be read take memory as loaded workspaces do."""
        waiting, most = self.pools["replies"].used, self.capacity.max_loaded_bytes
        if (
            waiting >= self.pools["replies"].each
            and waiting + self.pools["loaded_bytes"].used >= most
        ):
            raise RateLimited(
                "The hub has too many large states in memory, so try again later: the limit "
                f"max_loaded_bytes is {most}",
                {"limit": "max_loaded_bytes", "value": most},
            )

    @contextmanager
    def connection(self, identity: Identity, slug: str | None) -> Iterator[Account]:
        """Count a socket or a request. An admin is never kept out."""
        account, by_workspace = self.of(identity.id), self._connections_by_workspace
        slug = slug if slug is not None and identity.may("read", slug) else ""
        if not identity.has_scope(ADMIN_SCOPE):
            self._check("identity", account.connections)
            self._check("workspace", by_workspace[slug] if slug else 0)
        account.connections += 1
        by_workspace[slug] += 1
        try:
            yield account
        finally:
            account.connections -= 1
            by_workspace[slug] -= 1
            if not by_workspace[slug]:
                del by_workspace[slug]

    def _check(self, holder: str, connections: int) -> None:
        if connections >= (most := getattr(self.capacity, limit := f"max_{holder}_connections")):
            raise RateLimited(
                f"This {holder} has too many connections open: the limit {limit} is {most}",
                {"limit": limit, "value": most},
            )


def _pools(capacity: Capacity) -> dict[str, Pool]:
    def of_bytes(what: str, name: str, each: int) -> Pool:
        total = each * _IDENTITIES_PER_HUB
        return Pool(what, f"max_identity_{name}_bytes", each, f"max_hub_{name}_bytes", total)

    def of_loaded(what: str, name: str, total: int) -> Pool:
        return Pool(what, f"max_identity_{name}", share(total), f"max_{name}", total)

    each, workspaces = capacity.max_identity_bytes, capacity.max_loaded_workspaces
    return {
        "received": of_bytes("large messages on their way in", "received", each),
        "commands": of_bytes("commands waiting", "command", each),
        "calls": of_bytes("calls running", "call", 2 * each),
        "replies": of_bytes("replies waiting", "reply", each),
        "snapshots": of_bytes("snapshots on their way out", "snapshot", each),
        "spoke_values": of_bytes("values that callers have yet to read", "spoke", 2 * each),
        "declarations": of_bytes("large operations declared", "declaration", each),
        "unsent": of_bytes("unread messages", "unsent", each),
        "presence": of_bytes("large presence states", "presence", MAX_IDENTITY_PRESENCE_BYTES),
        "loaded_bytes": of_loaded(
            "large workspaces in use", "loaded_bytes", capacity.max_loaded_bytes
        ),
        "loaded_workspaces": of_loaded("workspaces in use", "loaded_workspaces", workspaces),
    }
