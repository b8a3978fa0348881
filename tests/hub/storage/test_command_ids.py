import sqlite3
from contextlib import asynccontextmanager, closing

import psutil
import pytest

from hub.storage import (
    Commit,
    DataFolder,
    Receipt,
    Store,
    bloom_filter,
    command_index,
    receipts,
    recovery,
)
from hub_protocol.errors import StorageUnavailable
from tests.support.canvas import run


@pytest.fixture(autouse=True, params=[0, 10**6], ids=["kept open", "opened each time"])
def _small_tiers(monkeypatch, request):
    monkeypatch.setattr(command_index, "KEEP_OPEN_FROM", request.param)
    monkeypatch.setattr(receipts, "FLUSH_AT", 50)
    monkeypatch.setattr(command_index, "MAX_FRESH_ROWS", 120)


@asynccontextmanager
async def opened(path):
    folder = DataFolder(path)
    folder.claim()
    store = Store(folder)
    storage, state = await store.open("w", create=True)

    async def commit(ids):
        assert await storage.receipts(ids) == {}
        runs = [run(state, "checkpoint", {"name": "n"}, id) for id in ids]
        await storage.append([Commit(events, "0" * 24) for events in runs])

    try:
        yield storage, commit
    finally:
        await storage.close(state)
        await store.close()
        folder.release()


def expected(ids):
    return {id: Receipt(version, "0" * 24) for version, id in enumerate(ids, 1)}


IDS = [f"é\0{number}" for number in range(1000)]


@pytest.mark.rules("W2")
async def test_an_id_is_found_in_whichever_tier_it_has_reached(tmp_path):
    async with opened(tmp_path) as (storage, commit):
        for end in range(20, 1001, 20):
            await commit(IDS[end - 20 : end])
            assert await storage.receipts(IDS) == expected(IDS[:end])
    with closing(sqlite3.connect(tmp_path / "workspaces/w/commands.sqlite")) as index:
        counts = "SELECT (SELECT count(*) FROM fresh), (SELECT count(*) FROM settled)"
        assert index.execute(counts).fetchone() == (120, 880)
    async with opened(tmp_path) as (storage, _):
        assert await storage.receipts(IDS * 3) == expected(IDS)


async def test_ids_with_one_hash_are_told_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(command_index, "_hash", lambda id: id[-1].encode() * 6)
    async with opened(tmp_path) as (_, commit):
        await commit(IDS[:500])
    async with opened(tmp_path) as (storage, _):
        found = await storage.receipts(IDS[495:505])
    assert found.keys() & IDS[495:505] == set(IDS[495:500])
    assert found.items() <= expected(IDS).items()


async def test_an_index_that_points_astray_is_built_again(tmp_path):
    async with opened(tmp_path) as (_, commit):
        await commit(IDS[:10])
    with closing(sqlite3.connect(tmp_path / "workspaces/w/commands.sqlite")) as index, index:
        index.execute("UPDATE fresh SET line_at = line_at + 1")
    async with opened(tmp_path) as (storage, _):
        with pytest.raises(StorageUnavailable):
            await storage.receipts(IDS)
        assert await storage.receipts(IDS) == expected(IDS[:10])


@pytest.mark.rules("W2")
@pytest.mark.parametrize("max_filtered", [10**6, 300])
async def test_ids_are_found_as_the_filter_grows_and_after_it_is_given_up(
    tmp_path, monkeypatch, max_filtered
):
    monkeypatch.setattr(bloom_filter, "_CAPACITIES", (30, 70, 200))
    monkeypatch.setattr(command_index, "MAX_FILTERED", max_filtered)
    monkeypatch.setattr(command_index, "_ROWS_PER_STATEMENT", 16)
    for start in range(0, 1000, 200):
        async with opened(tmp_path) as (storage, commit):
            for end in range(start + 20, start + 201, 20):
                await commit(IDS[end - 20 : end])
                assert await storage.receipts(IDS) == expected(IDS[:end])


async def test_a_full_filter_passes_every_old_id_and_hardly_a_new_one(tmp_path):
    async with opened(tmp_path) as (_, commit):
        await commit(IDS[:500])
    folder = tmp_path / "workspaces/w"
    with closing(recovery.recover(folder).log) as log:
        index = command_index.CommandIndex(folder / recovery.INDEX, log)
        assert len(index.candidates(IDS[500:])) == 500
        index.fill_filter()
        assert index.find(index.candidates(IDS[:500]), {}) == expected(IDS[:500])
        assert len(index.candidates(IDS[500:])) < 5
        index.close()


async def test_many_workspaces_share_a_bound_on_ids_in_memory_and_on_open_indexes(
    tmp_path, monkeypatch
):
    def open_indexes():
        paths = [each.path for each in psutil.Process().open_files()]
        return [each for each in paths if each.startswith(str(tmp_path)) and each.endswith("lite")]

    monkeypatch.setattr(receipts, "FLUSH_AT", 10_000)
    monkeypatch.setattr(receipts, "MAX_UNINDEXED", 200)
    (folder := DataFolder(tmp_path)).claim()
    store = Store(folder)
    workspaces = [await store.open(f"w{number}", create=True) for number in range(20)]
    for end in range(5, 61, 5):
        for storage, state in workspaces:
            assert await storage.receipts(IDS[:end]) == expected(IDS[: end - 5])
            runs = [run(state, "checkpoint", {"name": "n"}, id) for id in IDS[end - 5 : end]]
            await storage.append([Commit(events, "0" * 24) for events in runs])
            await storage._receipts._finish_flush()
            assert store.unindexed.ids <= 200 + 20 * 5
    assert len({*open_indexes()}) == (0 if command_index.KEEP_OPEN_FROM else 16)
    for storage, state in workspaces:
        await storage.close(state)
    assert (open_indexes(), store.unindexed.ids, store.unindexed.workspaces) == ([], 0, 0)
    await store.close()
    folder.release()
