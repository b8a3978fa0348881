"""Replicas against a hub in memory, over fake sockets that the test flushes, cuts and thins."""

from collections import Counter, deque

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub.storage import Receipt
from hub.workspaces import OrderGate, Resent
from hub_client.replica import Committed, Rejected, Replica
from hub_protocol import HubError, Identity, Limits, frames, parse_command
from hub_protocol.errors import Overtaken, StorageUnavailable
from tests.support import strategies
from tests.support.canvas import content, empty, run


class Network:
    def __init__(self):
        self.state = empty()
        self.log = []
        self.committed = {}
        self.disk_is_full = False
        self.clients = [FakeClient(self, name) for name in "ABC"]

    def snapshot(self):
        state, (nodes, edges) = self.state, content(self.state)
        return frames.Snapshot(
            version=state.version,
            event_id=state.event_id,
            meta=state.meta,
            nodes=nodes,
            edges=edges,
        )

    def serve(self, client, frame):
        if isinstance(frame, frames.Resync):
            client.down.append(self.snapshot())
            return
        if isinstance(frame, frames.Resending):
            client.resent = Resent(frame)
            return
        try:
            if refusal := client.gate.check(frame.id, frame.round, 0):
                raise refusal
            if self.disk_is_full:
                client.gate.shut(frame.id, frame.round, 0)
                raise StorageUnavailable("full")
            if version := self.committed.get(frame.id):
                client.down.append(frames.Ack(id=frame.id, version=version, duplicate=True))
            elif self.is_overtaken(client.resent, frame.id):
                raise Overtaken("lost")
            elif events := run(self.state, frame.name, frame.payload, frame.id):
                self.log += events
                self.committed[frame.id] = self.state.version
                for each in self.clients:
                    each.down.append(frames.Patch(events=events))
            else:
                ack = frames.Ack(id=frame.id, version=self.state.version, duplicate=False)
                client.down.append(ack)
        except HubError as error:
            client.down.append(
                frames.Reject(id=frame.id, code=error.code, message="", retryable=error.retryable)
            )

    def is_overtaken(self, resent, command_id):
        if resent is None or command_id not in resent.places:
            return False
        resent.take_note_of({id: Receipt(version, "") for id, version in self.committed.items()})
        return resent.is_overtaken(command_id)

    def settle(self):
        self.disk_is_full = False
        for _ in range(10):
            for client in self.clients:
                client.down.append(frames.Heartbeat(version=self.state.version))
                client.read(len(client.down))
                client.write(len(client.up))


class FakeClient:
    def __init__(self, network, name):
        self.network = network
        self.name = name
        self.replica = Replica()
        self.submitted = []
        self.outcomes = []
        self.reconnect(resume=False)
        self.read(2)

    def reconnect(self, resume):
        self.replica.disconnected()
        self.up, self.down, self.gate = deque(), deque(), OrderGate()
        self.resent = None
        welcome = frames.Welcome(
            session=self.name,
            identity=Identity(id=self.name),
            version=self.network.state.version,
            limits=Limits(),
            resumed=resume,
        )
        self.down.append(welcome)
        if not resume:
            self.down.append(self.network.snapshot())
        elif missed := self.network.log[self.replica.resume_point().version :]:
            self.down.append(frames.Patch(events=missed))

    def submit(self, named):
        name, payload = named
        self.submitted.append(f"{self.name}{len(self.submitted)}")
        frame = frames.Submit(id=self.submitted[-1], name=name, payload=payload)
        self.replica.submit(frame, parse_command(name, payload, Limits()))
        self.up += self.replica.take_frames()

    def write(self, count):
        for _ in range(min(count, len(self.up))):
            self.network.serve(self, self.up.popleft())

    def read(self, count):
        for _ in range(min(count, len(self.down))):
            self.replica.receive(self.down.popleft())
            if self.replica.needs_retry:
                self.replica.retry()
            self.up += self.replica.take_frames()
        self.outcomes += [
            n for n in self.replica.take_messages() if isinstance(n, Committed | Rejected)
        ]
        self.replica.view()

    def lose_a_patch(self, _):
        if patch := next((each for each in self.down if isinstance(each, frames.Patch)), None):
            self.down.remove(patch)

    def fill_disk(self, is_full):
        self.network.disk_is_full = is_full


def action(name, argument):
    return st.tuples(st.integers(0, 2), st.just(name), argument)


mishaps = st.one_of(
    action("write", st.integers(1, 4)),
    action("read", st.integers(1, 4)),
    action("reconnect", st.booleans()),
    action("lose_a_patch", st.none()),
    action("fill_disk", st.booleans()),
)


@pytest.mark.rules("R1", "R2", "R3", "R4", "W1", "W6", "W9")
@settings(max_examples=200)
@given(strategies.histories, st.data())
def test_replicas_converge_and_each_write_has_one_true_outcome(history, data):
    network = Network()
    for named in history:
        network.clients[data.draw(st.integers(0, 2))].submit(named)
        for number, name, argument in data.draw(st.lists(mishaps, max_size=4)):
            getattr(network.clients[number], name)(argument)
    network.settle()

    for client in network.clients:
        assert client.replica.pending == []
        assert content(client.replica.view()) == content(network.state)
        assert Counter(each.id for each in client.outcomes) == Counter(client.submitted)
        versions = [network.committed[id] for id in client.submitted if id in network.committed]
        assert versions == sorted(versions)
        for outcome in client.outcomes:
            if outcome.id in network.committed:
                assert outcome[:2] == (outcome.id, network.committed[outcome.id])
