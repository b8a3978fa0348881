"""Which workspace holds which blob, and the turns that uploads and collection take."""

import time
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, exists, func, select, update

from hub.storage.dialects import insert, lock_until_commit, upsert
from hub.storage.extension_tables import ExtensionTables
from hub.storage.tables import blobs, holdings
from hub.storage.workspace_key import WorkspaceKey, in_workspace

_PIN_SECONDS = 3600.0
# By then whoever began to delete it has finished, or crashed.
_DELETION_SECONDS = 300.0
_MAX_HOLDERS = 100
_SLUGS_PER_QUERY = 500
# What a blob takes beside its bytes: its rows, and the blocks of its two files.
OVERHEAD_BYTES = 8192

_HELD = select(holdings.c.hash, blobs.c.size, holdings.c.media_type, holdings.c.held_at).join(
    blobs, blobs.c.hash == holdings.c.hash
)


class Holding(NamedTuple):
    """Two workspaces may know the same bytes by two media types."""

    hash: str
    size: int
    media_type: str
    held_at: float


def pin(connection: Connection, hash: str, size: int) -> bool:
    """Before the content is stored. False while it is being deleted."""
    lock_until_commit(connection, "blobs")
    doomed_at = connection.scalar(select(blobs.c.doomed_at).where(blobs.c.hash == hash))
    if doomed_at is not None and doomed_at > time.time() - _DELETION_SECONDS:
        return False
    fields = {"size": size, "pinned_until": time.time() + _PIN_SECONDS, "doomed_at": None}
    adding = insert(connection, blobs).values(hash=hash, **fields)
    connection.execute(adding.on_conflict_do_update(index_elements=["hash"], set_=fields))
    return True


def hold(connection: Connection, workspace_key: WorkspaceKey, hash: str, media_type: str) -> bool:
    """False if the blob has been collected meanwhile."""
    lock_until_commit(connection, "blobs")
    unpinning = update(blobs).where(blobs.c.hash == hash, blobs.c.doomed_at.is_(None))
    if not connection.execute(unpinning.values(pinned_until=0)).rowcount:
        return False
    key = workspace_key._asdict() | {"hash": hash}
    fields = {"media_type": media_type, "held_at": time.time()}
    upsert(connection, holdings, key, fields)
    return True


def holding(connection: Connection, workspace_key: WorkspaceKey, hash: str) -> Holding | None:
    row = connection.execute(
        _HELD.where(in_workspace(holdings, workspace_key), blobs.c.hash == hash)
    ).first()
    return row and Holding(*row)


def held_by(
    connection: Connection, workspace_key: WorkspaceKey, after: str, limit: int
) -> list[Holding]:
    query = _HELD.where(in_workspace(holdings, workspace_key), holdings.c.hash > after)
    rows = connection.execute(query.order_by(holdings.c.hash).limit(limit))
    return [Holding(*row) for row in rows]


def holders(
    connection: Connection, hash: str, among: Collection[str] | None
) -> list[tuple[WorkspaceKey, Holding]]:
    """The earliest first, so that a later upload elsewhere does not change its media type."""
    query = _HELD.add_columns(holdings.c.workspace, holdings.c.created_at).where(
        blobs.c.hash == hash
    )
    if among is not None:
        query = query.where(holdings.c.workspace.in_(among))
    rows = connection.execute(query.order_by(holdings.c.held_at).limit(_MAX_HOLDERS))
    return [(WorkspaceKey(*row[4:]), Holding(*row[:4])) for row in rows]


def sizes(connection: Connection, slugs: Sequence[str]) -> dict[str, int]:
    """About how many bytes the blobs of each take. A slug with none is left out."""
    query = select(holdings.c.workspace, func.sum(blobs.c.size + OVERHEAD_BYTES))
    query = query.join(blobs, blobs.c.hash == holdings.c.hash).group_by(holdings.c.workspace)
    return {
        slug: int(size)
        for at in range(0, len(slugs), _SLUGS_PER_QUERY)
        for slug, size in connection.execute(
            query.where(holdings.c.workspace.in_(slugs[at : at + _SLUGS_PER_QUERY]))
        )
    }


def workspace_keys(connection: Connection) -> list[WorkspaceKey]:
    rows = connection.execute(select(holdings.c.workspace, holdings.c.created_at).distinct())
    return [WorkspaceKey(*row) for row in rows]


def release(
    connection: Connection,
    extensions: ExtensionTables,
    workspace_key: WorkspaceKey,
    hashes: Collection[str],
    before: float,
) -> int:
    """Unless one has been uploaded again meanwhile, or an extension has come to need it."""
    lock_until_commit(connection, "blobs")
    unneeded = {*hashes} - extensions.needed_blobs(connection, workspace_key, hashes)
    held = (
        in_workspace(holdings, workspace_key),
        holdings.c.hash.in_(unneeded),
        holdings.c.held_at <= before,
    )
    return connection.execute(delete(holdings).where(*held)).rowcount


def mark_one_for_deletion(connection: Connection) -> tuple[str, int] | None:
    """The hash and size of a blob that nobody holds. The caller deletes it, then says so."""
    lock_until_commit(connection, "blobs")
    now = time.time()
    query = select(blobs.c.hash, blobs.c.size).where(
        ~exists().where(holdings.c.hash == blobs.c.hash),
        blobs.c.pinned_until < now,
        blobs.c.doomed_at.is_(None) | (blobs.c.doomed_at < now - _DELETION_SECONDS),
    )
    if (row := connection.execute(query.limit(1)).first()) is None:
        return None
    connection.execute(update(blobs).where(blobs.c.hash == row.hash).values(doomed_at=now))
    return row.hash, row.size


def forget(
    connection: Connection, extensions: ExtensionTables, hash: str
) -> set[Callable[[Connection], None]]:
    """Gives what the extensions want done once all the deletions are over."""
    afterwards = {hook(connection, hash) for hook in extensions.on_blob_deleted}
    lock_until_commit(connection, "blobs")
    connection.execute(delete(blobs).where(blobs.c.hash == hash, blobs.c.doomed_at.is_not(None)))
    return {each for each in afterwards if each is not None}
