import json
import random
from contextlib import AsyncExitStack

import pytest

from hub.storage.blob_bucket import BucketBlobs
from hub.storage.blob_store import FolderBlobs, write_draft
from hub_protocol.errors import BlobNotFound
from tests.support.documents import hash_of


@pytest.fixture(params=["folder", "bucket"])
async def store(request, tmp_path, monkeypatch, slug):
    """`stored` reads a file of it, without the hub's code."""
    if request.param == "folder":
        store = FolderBlobs(tmp_path)
        store.stored = lambda name: (tmp_path / name).exists() and (tmp_path / name).read_bytes()
    else:
        server = request.getfixturevalue("bucket")
        for name, value in server.variables.items():
            monkeypatch.setenv(name, value)
        store = BucketBlobs(f"s3://blobs/{slug}")
        store.stored = lambda name: server.object(f"blobs/{slug}/{name}")
    yield store
    await store.close()


async def keep(store, content, media_type="a/b"):
    async def chunks():
        for at in range(0, len(content), 100_000):
            yield content[at : at + 100_000]

    async with store.scratch_file() as path:
        await store.keep(draft := await write_draft(path, chunks()), media_type)
    assert not path.exists()
    return draft.hash


async def read(store, hash, start, end):
    return b"".join([block async for block in store.read(hash, start, end)])


@pytest.mark.parametrize("size", [0, 1, 11_000_000])
async def test_a_blob_is_kept_in_its_shard_and_read_in_any_range(store, size):
    content = (chance := random.Random(size)).randbytes(size)
    hash = hash_of(content)
    name = f"{hash[:2]}/{hash[2:]}"
    assert [await keep(store, content), await keep(store, content, "c/d")] == [hash, hash]
    assert store.stored(name) == content
    meta = json.loads(store.stored(f"{name}.meta"))
    assert (meta["media_type"], meta["size"], meta["created_at"] > 0) == ("a/b", size, True)
    for start, end in [
        (0, size),
        *(sorted(chance.choices(range(size + 1), k=2)) for _ in range(3)),
    ]:
        assert await read(store, hash, start, end) == content[start:end]
    async with store.as_file(hash) as path:
        assert path.read_bytes() == content


async def test_a_deleted_blob_is_gone_and_may_be_deleted_again(store):
    async with store.as_file(hash := await keep(store, b"content")):
        pass
    for _ in range(2):
        await store.delete(hash)
    assert not store.stored(f"{hash[:2]}/{hash[2:]}.meta")
    with pytest.raises(BlobNotFound):
        await read(store, hash, 0, 7)
    with pytest.raises(BlobNotFound):
        await AsyncExitStack().enter_async_context(store.as_file(hash))


async def test_a_file_in_use_outlasts_the_use_of_many_others(store):
    async with store.as_file(await keep(store, b"first")) as first:
        for number in range(12):
            async with store.as_file(await keep(store, b"%d" % number)) as path:
                assert path.read_bytes() == b"%d" % number
        assert first.read_bytes() == b"first"
        assert len(list(first.parent.iterdir())) <= 9
