import asyncio
import threading

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import asdict, replace

from hub.api.sql import WorkspaceTurns
from hub.extensions.agents import activity_rows
from hub.extensions.agents import rows as agent_rows
from hub.extensions.agents.rows import Heartbeat
from hub.extensions.agents.settings import AgentSettings
from hub.storage import call_rows, token_rows, view_rows
from hub.storage.call_rows import CallRecord, Search, Viewer
from hub.storage.dialects import escape, unescape
from hub.storage.tables import metadata
from hub.storage.token_rows import RevocationBatch, TokenRecord
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import Identity

ODD = "a\0\x01\\u0000🐟"
PLACE = WorkspaceKey("w", 1766500000.1234567)


def record(id, **fields):
    usual = {"request_id": id, "operation_id": ODD, "root_id": "A", "requested_at": 1.5}
    return CallRecord(id=id, caller=ODD, identity=Identity(id=ODD), **usual | fields)


@given(st.text("\0\x01\x02\x03a"), st.text("\0\x01\x02\x03a"))
def test_escaping_keeps_texts_whole_and_in_order(one, other):
    assert unescape(escape(one)) == one
    assert "\0" not in escape(one)
    assert (escape(one) < escape(other)) == (one < other)


async def test_the_migrations_make_the_tables_that_the_code_expects(backend, extension_tables):
    def differences(connection):
        def is_ours(name, kind, _):
            return (
                name in extension_tables.known_tables() if kind == "table" else name != "full_text"
            )

        ours = {"include_name": is_ours}
        context = MigrationContext.configure(connection, opts=ours | {"compare_type": False})
        return compare_metadata(context, [metadata, *(it.metadata for it in extension_tables.sets)])

    assert await backend.tables.run(differences) == []


async def test_a_transaction_that_fails_leaves_nothing(backend):
    def half_done(connection):
        call_rows.write(connection, [asdict(record("a"))])
        raise KeyError

    with pytest.raises(KeyError):
        await backend.tables.run(half_done)
    assert await backend.tables.run(call_rows.search, Search(viewer=None, limit=9)) == []


async def test_a_token_is_added_once_and_revoked_once(backend):
    run = backend.tables.run
    token = TokenRecord(token_id=ODD, identity=Identity(id=ODD), created_at=0.1, expires_at=None)
    later = TokenRecord(token_id=ODD, identity=Identity(id="b"), created_at=2, expires_at=3)
    assert [await run(token_rows.add, each) for each in (token, later)] == [token, token]
    for now in (5.0, 6.0, 4.0):
        batch = RevocationBatch({ODD: replace(token, revoked_at=now)}, {ODD: now}, {"digest"})
        await run(token_rows.apply, batch)
    assert (await run(token_rows.get, ODD)).revoked_at == 5
    assert await run(token_rows.revoked) == ({ODD: None}, {ODD: 6})
    assert await run(token_rows.used_among, ["digest", "other"]) == {"digest"}


async def test_calls_are_found_in_the_order_of_their_ids_bytes(backend):
    run, payload = backend.tables.run, {ODD: [ODD, 1e308, 1.0, None], "a": 2**53 - 1}
    records = [record(id, input=payload, responses=2**40) for id in ("B", "a", "a-c", "ab", ODD)]
    await run(call_rows.write, [asdict(each) for each in records])
    records[0].status, records[0].output = "completed", ODD
    await run(call_rows.write, [asdict(records[0])])
    mine = Search(viewer=Viewer(ODD, []), limit=9, operation_id=ODD, before="ab")
    expected = sorted((r for r in records if r.id < "ab"), key=lambda r: r.id, reverse=True)
    assert repr(await run(call_rows.search, mine)) == repr(expected)
    assert await run(call_rows.search, Search(viewer=Viewer("a", []), limit=9)) == []

    edges = [("B", ODD), (ODD, "a"), ("B", ODD), ("a", "B")]
    assert [await run(call_rows.add_dependency, *each) for each in edges] == [True] * 3 + [False]
    await run(call_rows.fail_live, {"code": "X"}, 9.0)
    for caller, count in (await run(call_rows.excess_by_caller, 2)).items():
        await run(call_rows.prune_caller, caller, count)
    assert [each.id for each in (await run(call_rows.tree, "A", 9))[0]] == ["a-c", "ab"]


async def test_a_deadline_is_moved_only_by_whoever_saw_it(backend):
    run, due = backend.tables.run, 1.7654321
    fields = {"due_at": due, "current_task": ODD, "updated_at": 1.0}
    assert await run(agent_rows.swap_heartbeat, PLACE, ODD, fields) == Heartbeat()
    ((key, node_id, due),), next_due = await run(
        agent_rows.lease_overdue, WorkspaceTurns(), [], 60, 5
    )
    assert (key, node_id, next_due) == (PLACE, ODD, None)
    assert await run(agent_rows.lease_overdue, WorkspaceTurns(), [], 60, 5) == ([], due)
    moves = [await run(agent_rows.move_deadline, PLACE, ODD, due, to) for to in (7.0, 8.0)]
    assert moves == [True, False]
    assert await run(agent_rows.heartbeats_in, PLACE, ODD) == {
        ODD: Heartbeat(7.0, current_task=ODD)
    }


async def test_erasing_takes_the_rows_of_one_life_of_a_slug(backend, extension_tables):
    run, reborn = backend.tables.run, WorkspaceKey("w", PLACE.created_at + 1)
    for number, place in enumerate((PLACE, reborn)):
        await run(view_rows.set_view, place, ODD, {"folded": [ODD], "updated_at": 1.0})
        await run(
            activity_rows.add,
            place,
            {"id": f"{number}", "node": ODD, "actor": ODD},
            AgentSettings(),
        )
    await run(extension_tables.erase, PLACE)
    for place, view, feed in (
        (PLACE, {}, []),
        (reborn, {"folded": [ODD]}, [{"id": "1", "node": ODD, "actor": ODD}]),
    ):
        assert await run(view_rows.view_of, place, ODD) == view
        assert await run(activity_rows.page, place, ODD, ("", "g"), 9) == (feed, False)


async def test_a_new_view_takes_the_place_of_the_oldest(backend, monkeypatch):
    monkeypatch.setattr(view_rows, "MAX_VIEWS", 2)
    views = [("w", "a"), ("w", "b"), ("w", "c"), ("w", "c"), ("x", "c"), ("y", "c")]
    for at, (slug, identity) in enumerate(views):
        fields = {"folded": [], "updated_at": float(at)}
        await backend.tables.run(view_rows.set_view, WorkspaceKey(slug, 1.0), identity, fields)
    kept = [await backend.tables.run(view_rows.view_of, WorkspaceKey(w, 1.0), i) for w, i in views]
    assert [*map(bool, kept)] == [False, True, False, False, True, True]


async def test_a_slow_read_holds_up_no_transaction(backend):
    may_end, view = threading.Event(), {"folded": ["a"]}

    def slow(connection):
        before = view_rows.view_of(connection, PLACE, "ann")
        return before, may_end.wait(60)

    reading = asyncio.create_task(backend.tables.read(slow))
    await asyncio.sleep(0)
    await backend.tables.run(view_rows.set_view, PLACE, "bob", view | {"updated_at": 1.0})
    may_end.set()
    assert await reading == ({}, True)
    assert await backend.tables.read(view_rows.view_of, PLACE, "bob") == view
