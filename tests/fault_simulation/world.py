"""One seed: a storm of edits and faults, then calm, and then the checks."""

import asyncio
import json
import random
from collections import Counter, defaultdict
from contextlib import suppress

from hub.storage import verification
from hub.storage.log_head import HEAD_BYTES, decode_head
from hub.storage.rewriting import Redact, Rewrite, Trim
from hub_client.replica import Committed
from hub_protocol import HubError, Limits, new_id
from tests.fault_simulation.clockwork import Death
from tests.fault_simulation.disk import Disk, Renames
from tests.fault_simulation.machine import SECRET, SLUG, Machine
from tests.fault_simulation.network import Client
from tests.support.canvas import content, empty
from tests.support.stored import recovered

NETWORK_FAULTS = ("dropped patch", "repeated patch", "repeated command", "stalled reader")
STEPS = 120
CALM_SECONDS = 60


class World:
    """Each seed leaves some kinds of fault out, so that the others go deeper."""

    def __init__(self, chance, root):
        self.chance = chance
        self.tally = Counter()
        self.rates = defaultdict(float, {f: chance.choice((0, 0.03, 0.2)) for f in NETWORK_FAULTS})
        self.disk = Disk(random.Random(chance.random()), self.tally)
        limits = Limits(
            heartbeat_interval=0.5,
            max_resume_events=chance.choice((3, 1000)),
            max_send_queue_bytes=chance.choice((2000, 10**6)),
        )
        self.machine = Machine(root, random.Random(chance.random()), self.disk, limits)
        self.renames = Renames(self.disk, lambda: self.machine.log, self.tally)
        self.clients = [Client(name, self) for name in "ABCD"[: chance.randint(2, 4)]]
        # By id, each version at which a client was told of an event or a command.
        self._shown = defaultdict(set)
        self._backed_up = None
        self._redacted_in = None
        self._remains = []
        self._steps_until_crash = None

    async def live(self):
        self.machine.start()
        self.disk.fault_rate, self.disk.on_step = self.chance.choice((0, 0.03, 0.2)), self._on_step
        for client in self.clients:
            client.connect()
        faults = (
            self._disconnect,
            self._crash,
            self._crash_in_a_write,
            self._back_up_or_restore,
            self._rewrite,
        )
        weights = [40, *(self.chance.choice((0, 1, 3)) for _ in faults)]
        for action in self.chance.choices((self._edit, *faults), weights, k=STEPS):
            await asyncio.sleep(self.chance.expovariate(self.chance.choice((20, 1000))))
            action()

        self.rates.clear()
        self.disk.fault_rate, self._steps_until_crash = 0, None
        await self._calm()
        self._crash(loses_power=True)
        await self._calm()
        self.machine.crash(loses_power=True)

    def check(self):
        with self.disk.bypassed():
            version, state = recovered(self.machine.log.parent)
        start, trimmed, lines = self._log()
        versions = [line["version"] for line in lines]
        assert versions == [*range(start + 1, version + 1)], "a gap in the log"
        lines = trimmed + lines
        doubled = [id for id, count in Counter(line["id"] for line in lines).items() if count > 1]
        assert not doubled, f"doubled: {doubled}"
        logged = {line["id"]: line["version"] for line in lines}
        commands = {id for client in self.clients for id in client.submitted}
        lost = [
            id
            for id, versions in self._shown.items()
            if versions - {logged.get(id)} and (id in commands or max(versions) > start)
        ]
        assert not lost, f"lost after a client was told: {lost}"
        assert not self._remains, f"a redacted text is in {self._remains}"
        assert verification.verify(self.machine.log.parent).problems == []
        for node in state[0].values():
            assert node.data.get("count", 0) == len(node.data.get("items", ())), "half of an edit"
        for client in self.clients:
            assert content(client.replica.view()) == state, f"{client.name} did not converge"
            assert sorted(each.id for each in client.outcomes) == sorted(client.submitted)
            if not (client.has_stray_copies or self.machine.restores):
                _check_order_and_refusals(client, logged)

    def note_shown(self, id, version, link):
        if id is not None and link.restores == self.machine.restores:
            self._shown[id].add(version)

    async def _calm(self):
        for _ in range(CALM_SECONDS):
            await asyncio.sleep(1)
            start, _, lines = self._log()
            version = start + len(lines)
            replicas = [client.replica for client in self.clients]
            if all(r.is_live and not r.pending and r.meta.version == version for r in replicas):
                return
        raise AssertionError("the clients did not settle")

    def _edit(self):
        chance, client = self.chance, self.chance.choice(self.clients)
        has_state = client.replica.resume_point() is not None
        ids = sorted((client.replica.view() if has_state else empty()).nodes)
        # Both the SDKs' ids, which rise with time, and any others.
        id = new_id() if chance.random() < 0.7 else f"{chance.getrandbits(128):032x}"
        client.submit(id, *_command(chance, ids))

    def _log(self):
        """Where history starts, the commands that were trimmed away, and the whole lines."""
        content = self.machine.log.read_bytes()
        head = decode_head(content[:HEAD_BYTES])
        trimmed = content[head.events_at - head.receipt_bytes : head.events_at].splitlines()
        commands = [dict(zip(("id", "version"), json.loads(it), strict=False)) for it in trimmed]
        lines = content[head.events_at :].split(b"\n")[:-1]
        return head.start, commands, [json.loads(it) for it in lines if b"\0" not in it]

    def _rewrite(self):
        chance, process, restores = self.chance, self.machine.process, self.machine.restores
        if process is None:
            return
        start, _, lines = self._log()
        node = chance.choice(("pasted", f"n{chance.randrange(12)}"))
        before = chance.randint(start, max(start, start + len(lines) - 5))
        rewrite = Rewrite(
            chance.choice((Redact("node", node), Trim(before))), new_id(), "0", "root"
        )

        async def done(rewritten):
            self.tally[type(rewrite.what).__name__.lower()] += 1
            if restores == self.machine.restores:
                self._shown[rewrite.command_id].add(rewritten.version)
            if rewrite.what == Redact("node", "pasted"):
                self._redacted_in = restores

        async def attempt():
            with suppress(HubError):
                await process.workspaces.rewrite(SLUG, rewrite, done)

        if chance.random() < 0.5:
            self._steps_until_crash = chance.randint(1, 5)
        asyncio.get_running_loop().create_task(attempt())

    def _check_redaction(self):
        """Once the log says so, or the admin was told, whatever crash came in between."""
        is_logged = b'"HistoryRedacted","payload":{"id":"pasted"}' in self.machine.log.read_bytes()
        if is_logged or self._redacted_in == self.machine.restores:
            files = (each for each in self.machine.folder.path.rglob("*") if each.is_file())
            left = [each.name for each in files if SECRET.encode() in each.read_bytes()]
            self._remains += left

    def _disconnect(self):
        self.tally["disconnect"] += 1
        client = self.chance.choice(self.clients)
        client.has_stray_copies |= bool(client.replica.pending)
        client.disconnect()

    def _crash(self, loses_power=None):
        self.tally["crash"] += self.machine.process is not None
        self.machine.crash(loses_power=loses_power or self.chance.random() < 0.7)
        self._check_redaction()
        self._start_soon()

    def _crash_in_a_write(self):
        self._steps_until_crash = self.chance.randint(1, 3)

    def _on_step(self):
        if self._steps_until_crash is not None:
            self._steps_until_crash -= 1
            if not self._steps_until_crash:
                self._steps_until_crash = None
                self._crash()
                raise Death

    def _back_up_or_restore(self):
        if self._backed_up is None or self.chance.random() < 0.3:
            self.machine.back_up()
            self._backed_up = {id: {*versions} for id, versions in self._shown.items()}
        else:
            self.tally["restore"] += 1
            self.machine.restore()
            self._shown = defaultdict(set, {id: {*each} for id, each in self._backed_up.items()})
            self._start_soon()

    def _start_soon(self):
        loop = asyncio.get_running_loop()
        loop.call_later(self.chance.random() / 5, self.machine.start)


def _check_order_and_refusals(client, logged):
    versions = [logged[id] for id in client.submitted if id in logged]
    assert versions == sorted(versions), f"{client.name}'s commands landed out of order"
    for outcome in client.outcomes:
        assert isinstance(outcome, Committed) == (outcome.id in logged), outcome


def _command(chance, ids):
    """Each makes an event, if it is taken."""
    one, other = (chance.choice(ids or ["none"]) for _ in range(2))
    fresh = f"n{chance.randrange(12)}"
    move = {"id": one, "x": chance.randrange(1000), "y": 0}
    members = [("add_node", {"id": fresh}), ("move_node", move)]
    item = {"id": f"i{chance.getrandbits(48):x}"}
    edits = [
        {"op": "insert", "path": ["items"], "value": item, "before": chance.randrange(3)},
        {"op": "increment", "path": ["count"], "by": 1},
    ]
    return chance.choice(
        [
            *members * 3,
            ("update_node", {"id": one, "data": {fresh: chance.random()}}),
            ("reparent_node", {"id": one, "parent": other}),
            ("add_edge", {"id": f"e{chance.randrange(12)}", "source": one, "target": other}),
            ("remove_node", {"id": one, "recursive": chance.random() < 0.5}),
            ("splice_text", {"id": one, "text": "word "}),
            ("batch", {"commands": [{"name": n, "payload": p} for n, p in members]}),
            ("undo", {}),
            *[("edit_data", {"id": one, "edits": edits})] * 3,
        ]
    )
