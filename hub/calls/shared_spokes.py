"""In a cluster, every server serves the operations of every server's spokes."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Sequence

import msgspec

from hub.bus.ports import TICK_SECONDS, Peers
from hub.calls.registry import OperationRegistry
from hub.calls.relay import CallRelay
from hub.calls.spoke import Spoke
from hub.calls.spokes import Listed, Spokes, build, conflict
from hub.metrics import Metrics
from hub.storage import server_rows
from hub.storage.server_rows import Offer, agree
from hub.storage.side_tables import SideTables
from hub_protocol.errors import StorageUnavailable
from hub_protocol.operations import Declaration


class SharedSpokes(Spokes):
    """The table `spoke_offers` settles conflicts. Departures are written to it later, by `run`."""

    def __init__(
        self,
        registry: OperationRegistry,
        metrics: Metrics,
        tables: SideTables,
        peers: Peers,
        relay: CallRelay,
    ) -> None:
        super().__init__(registry, metrics)
        self._tables = tables
        self._peers = peers
        self._relay = relay
        self._lock = asyncio.Lock()
        self._unwritten: set[str] = set()
        self._has_unwritten = asyncio.Event()
        relay.is_served_here = lambda name: name in self._served and bool(self._served[name].spokes)
        peers.follow("offers", self._read_offers)
        peers.answer("spokes", lambda _: Spokes.listed(self))

    async def listed(self) -> list[Listed]:
        answers = msgspec.convert(await self._peers.ask("spokes"), list[list[Listed]])
        return [*await super().listed(), *(each for answer in answers for each in answer)]

    async def register(self, spoke: Spoke, declarations: Sequence[Declaration]) -> None:
        built = await build(declarations)
        async with self._lock:
            self._check_admissible(spoke, declarations)
            try:
                if conflicting := await self._claim(spoke, declarations):
                    raise conflict(conflicting)
                self._admit(spoke, built)
            except BaseException:
                self._write_soon({each.name for each in declarations})
                raise
        await self._peers.announce("offers")

    def unregister(self, spoke: Spoke, names: set[str]) -> None:
        self._write_soon(names & spoke.operations)
        super().unregister(spoke, names)

    def offer_all_again(self) -> None:
        self._write_soon({name for name, served in self._served.items() if served.spokes})

    async def run(self) -> None:
        while await self._has_unwritten.wait():
            self._has_unwritten.clear()
            names, self._unwritten = self._unwritten, set()
            server = self._peers.server
            try:
                async with self._lock:
                    served = (self._served[name] for name in names & self._served.keys())
                    offers = [
                        Offer(s.declaration, server, len(s.spokes)) for s in served if s.spokes
                    ]
                    await self._tables.run(server_rows.set_offers, server, names, offers)
            except StorageUnavailable:
                self._write_soon(names)
                await asyncio.sleep(TICK_SECONDS)
            else:
                await self._peers.announce("offers")

    def _write_soon(self, names: set[str]) -> None:
        if names:
            self._unwritten |= names
            self._has_unwritten.set()

    async def _claim(self, spoke: Spoke, declarations: Sequence[Declaration]) -> str | None:
        """An operation that another server declares otherwise, if there is one."""
        offers = []
        for each in declarations:
            others = self._served[each.name].spokes if each.name in self._served else ()
            offers.append(Offer(each, self._peers.server, len({spoke, *others})))
        try:
            return await self._tables.run(server_rows.claim_offers, self._peers.server, offers)
        except StorageUnavailable:
            # A spoke that is refused would not ask again on this socket, so go by what is known.
            self._write_soon({each.name for each in declarations})
            for each in declarations:
                old = self._served.get(each.name)
                if old and old.remote_providers and not agree(old.declaration, each):
                    return each.name
            return None

    async def _read_offers(self) -> None:
        async with self._lock:
            offers = defaultdict[str, list[Offer]](list)
            for offer in await self._tables.run(server_rows.offers_of_others, self._peers.server):
                if offer.declaration.namespace not in self._registry.local_namespaces:
                    offers[offer.declaration.name].append(offer)
            known = dict(self._served)
            new = [
                first.declaration
                for name, (first, *_) in offers.items()
                if name not in known
                or not (known[name].spokes or agree(known[name].declaration, first.declaration))
            ]
            known |= {each.declaration.name: each for each in await build(new)}
            for name, served in known.items():
                agreeing = (o for o in offers[name] if agree(o.declaration, served.declaration))
                served.remote_providers = deque(
                    self._relay.to(o.server, o.spokes) for o in agreeing
                )
                if not (served.spokes or served.remote_providers):
                    self._set_served(name, None)
                elif self._served.get(name) is not served:
                    self._set_served(name, served)
