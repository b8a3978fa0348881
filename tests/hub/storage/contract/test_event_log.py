import random
from contextlib import asynccontextmanager

import pytest

from hub.backends import opened
from hub.storage import Commit, Receipt, keyframes, snapshots
from hub.storage.history import Items
from hub.storage.log_search import mentioning, not_of_type
from hub_protocol import Event, errors, evolve

AWKWARD = ["\0", "\x01\x01", "\x01", "a\0b", "\\u0000", "\\\0", "'; --", "%_", "\n\r", "é🐟\uffff"]


class Writer:
    def __init__(self, log, state):
        self.log, self.state = log, state

    async def write(self, *commands):
        """Each is an id, then the type and payload of each of its events."""
        commits = []
        async with self.log.locked():
            await self.log.receipts([id for id, *_ in commands])
            for id, *changes in commands:
                events = []
                for left, (kind, payload) in zip(range(len(changes))[::-1], changes, strict=True):
                    version = self.state.version + 1
                    own, cause = (f"e{version}", id) if left else (id, None)
                    events.append(
                        Event(own, self.log.now(), version, "w", kind, payload, cause, "a")
                    )
                    evolve(self.state, events[-1])
                commits.append(Commit(events, f"{self.state.version:024x}"))
            await self.log.append(commits)
        self.log.snapshot_if_due(self.state)
        return [event for commit in commits for event in commit.events]

    async def receipts(self, ids):
        async with self.log.locked():
            return await self.log.receipts(ids)


@asynccontextmanager
async def writer(store, slug="w"):
    log, state = await store.open(slug, create=True)
    try:
        yield Writer(log, state)
    finally:
        await log.close(state)


def added(id, **data):
    fields = {"node_type": "card", "label": "", "x": 0.0, "y": 0.0, "data": data}
    return "NodeAdded", {"id": id, "width": None, "height": None, "parent": None, **fields}


def moved(id, x):
    return "NodeMoved", {"id": id, "x": x, "y": 0.5}


async def test_what_was_appended_comes_back_exactly_after_a_restart(settings):
    numbers = [0.1 + 0.2, 1e308, 5e-324, -0.0, 1.0, 2**53 - 1]
    async with opened(settings) as backend, writer(backend.store) as w:
        assert backend.is_first_start
        secret = await backend.secret("jwt-secret")
        written = await w.write(*((id, added(id, **{id: [id, *numbers]})) for id in AWKWARD))
        before = w.state.freeze()
    async with opened(settings) as backend, writer(backend.store) as w:
        assert not backend.is_first_start
        assert await backend.secret("jwt-secret") == secret
        assert w.state.freeze() == before
        assert repr(await w.log.read(1, len(written), None)) == repr(written)
        assert [await w.log.time_of(n) for n in (0, 1, 10)] == [None, written[0].ts, written[9].ts]
        found = await w.receipts([*AWKWARD, "a", "\x01\x02", "\0\0"])
        assert found == {id: Receipt(n, f"{n:024x}") for n, id in enumerate(AWKWARD, 1)}


async def test_only_a_commands_last_event_has_a_receipt_and_only_in_its_workspace(backend):
    async with writer(backend.store) as w, writer(backend.store, "other") as other:
        await w.write(("c", added("a"), added("b"), added("c")))
        assert await w.receipts(["e1", "e2", "c"]) == {"c": Receipt(3, f"{3:024x}")}
        assert await other.receipts(["c"]) == {}
        await w.write(("e1", moved("a", 1)))
        await other.write(("c", added("a")))
        assert (w.state.version, other.state.version) == (4, 1)


async def test_a_read_gives_up_past_its_limit_in_bytes(backend):
    async with writer(backend.store) as w:
        written = await w.write(*((f"c{n}", added(f"n{n}", text="x" * 200_000)) for n in range(7)))
        assert await w.log.read(2, 7, None) == written[1:]
        assert await w.log.read(2, 3, 500_000) == written[1:3]
        assert await w.log.read(2, 4, 500_000) is None


@pytest.mark.parametrize("seed", range(3))
async def test_searches_and_jumps_agree_with_a_plain_replay(backend, monkeypatch, seed):
    monkeypatch.setattr(snapshots, "SNAPSHOT_EVERY", 150)
    for module in (keyframes.__name__, "hub.storage.postgres.event_rows"):
        monkeypatch.setattr(f"{module}.MIN_SPACING", 1)
    monkeypatch.setattr("hub.storage.postgres.event_rows.PAGE_BYTES", 10 ** (seed + 3))
    chance, states = random.Random(seed), {}
    async with writer(backend.store) as w:
        log = await w.write(*((id, added(id)) for id in AWKWARD))
        for round in range(30):
            changes = [moved(chance.choice(AWKWARD), chance.random()) for _ in range(40)]
            changes.append(added(f"n{round}", pad="x" * chance.randrange(3000)))
            log += await w.write((f"c{round}", *changes[:3]), (f"d{round}", *changes[3:]))
            states[w.state.version] = dict(w.state.nodes)

        def check(past):
            for _ in range(15):
                first, last = sorted(chance.sample(range(1, len(log) + 1), 2))
                node, back = chance.choice(AWKWARD), chance.random() < 0.5
                for finder, wanted in (
                    (None, lambda each: True),
                    (mentioning(node), lambda each, node=node: each.payload["id"] == node),
                    (not_of_type("NodeMoved"), lambda each: each.type != "NodeMoved"),
                ):
                    found = [
                        each.event() for each in past.lines(first, last, finder, backwards=back)
                    ]
                    expected = [*filter(wanted, log[first - 1 : last])]
                    assert [*filter(wanted, found)] == (expected[::-1] if back else expected)
            for version in chance.sample(list(states), 8):
                assert past.state_at(version).nodes == states[version]
                one = past.state_at(version, Items({"\0"}, set()))
                assert one.nodes["\0"] == states[version]["\0"]
                assert log[past.version_at(log[version - 1].ts) - 1].ts == log[version - 1].ts
            return past.version

        assert await w.log.look_back(check) == len(log)


async def test_workspaces_are_made_once_listed_in_order_and_renamed(backend):
    store = backend.store
    with pytest.raises(errors.WorkspaceNotFound):
        await store.open("b", create=False)
    with pytest.raises(errors.InvalidSlug):
        await store.open("../b", create=True)
    for slug in ("b", "a_", "a-", "a.b", "a0"):
        await store.create(slug, None if slug == "b" else "T\0", "key\0")
    await store.create("b", "ignored", "key\0")
    for key in ("key", None):
        with pytest.raises(errors.WorkspaceExists):
            await store.create("b", None, key)
    async with writer(store, "a0") as w:
        await w.log.retitle("\x01new\0")
    listed = await store.listed(lambda slug: slug != "a_")
    titles = [(slug, meta.title) for slug, meta in listed.items()]
    assert titles == [("a-", "T\0"), ("a.b", "T\0"), ("a0", "\x01new\0"), ("b", "b")]
    assert (await store.exists("b"), await store.exists("c")) == (True, False)
    assert await store.is_ready()


async def test_retiring_frees_the_slug_and_keeps_the_log_until_it_is_erased(backend):
    store = backend.store
    for slug, key in (("w", "first"), ("w.1", "other"), ("w", None)):
        async with writer(store, slug) as w:
            assert (w.state.version, await w.receipts(["c"])) == (0, {})
            await w.write(("c", added("a")))
        await store.retire(slug, key)
    with pytest.raises(errors.WorkspaceNotFound):
        await store.retire("w", None)
    assert [await store.was_retired("w", key) for key in ("first", "other")] == [True, False]
    first, other, last = await store.retired()
    assert [each.slug for each in (first, other, last)] == ["w", "w.1", "w"]
    assert first.meta.created_at < first.retired_at < last.meta.created_at
    for _ in range(2):
        await store.erase(first)
    assert await store.retired() == [other, last]
    assert await store.listed(bool) == {}
