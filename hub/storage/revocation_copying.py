"""Keeps revocations and changed secrets in force across a backup, a restore and a move.

Everything here blocks.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import msgspec

from hub.config import ADMIN_TOKEN_FILE, JWT_SECRET_FILE
from hub.storage import catalog, durable, side_tables, token_rows
from hub.storage.data_folder import DataFolder
from hub.storage.revocation_reserve import RevocationReserve
from hub.storage.token_rows import RevocationBatch, TokenRecord, slug_digest

_SECRETS = {ADMIN_TOKEN_FILE: "admin token", JWT_SECRET_FILE: "JWT secret"}


def copy_with_revocations(path: Path, copy: Path) -> None:
    """Copy a folder's side tables, and add to the copy what is waiting in the folder's reserve."""
    waiting = RevocationReserve(path.parent).read()  # First, as a hub moves it into the tables.
    side_tables.copy_sqlite(path, copy)
    if waiting:
        engine = side_tables.sqlite_engine(copy)
        try:
            with engine.begin() as connection:
                side_tables.upgrade(connection)
                token_rows.apply(connection, waiting)
        finally:
            engine.dispose()


def carry_over(former: DataFolder, restored: DataFolder, backed_up_at: float) -> list[str]:
    """Give an unpacked backup what the folder that it replaces knows. Returns the warnings."""
    known, problem = _read(former)
    in_backup, _ = _read(restored)
    lives = _workspaces_in(former)
    secrets = {name: (former.read_secret(name), restored.read_secret(name)) for name in _SECRETS}
    # A hub that was set up only to be restored into has secrets too, but shares nothing.
    is_same_hub = bool(
        lives & _workspaces_in(restored)
        or known.tokens.keys() & in_backup.tokens.keys()
        or any(old is not None and old == new for old, new in secrets.values())
    )
    since = time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(min(max(backed_up_at, 0), 2e11)))
    warnings = []
    if problem is not None or not is_same_hub:
        warnings.append(
            f"Warning: tokens and links that were revoked after {since} may work again, as "
            f"{problem or 'the folder held another hub'}. Revoke them again, or change the JWT "
            "secret."
        )
    if is_same_hub and _has_changed_rights(former, backed_up_at):
        warnings.append(
            f"Warning: accounts, invitations, passwords and roles are as they were at {since}, "
            "and some had changed since. People who were disabled stay disabled."
        )
    for name, (old, new) in secrets.items():
        if old is not None and old != new and (is_same_hub or new is None):
            durable.write_atomically(restored.path / name, [f"{old}\n".encode()], private=True)
            warnings.append(f"Kept the folder's {_SECRETS[name]}, which is not the backup's.")
        elif new is not None and old != new:
            warnings.append(
                f"Warning: the {_SECRETS[name]} is the backup's. If it was changed after {since}, "
                f"delete {former.path / name} before you start the hub."
            )
    # Valid tokens too: they still work, so they must stay listed, and revocable by their id.
    known.tokens = {
        id: record
        for id, record in known.tokens.items()
        if record != in_backup.tokens.get(id) and (is_same_hub or record.revoked_at is not None)
    }
    known.disabled = known.disabled if is_same_hub else set()
    known.slugs |= {slug_digest(slug) for slug, _ in lives}
    if known:  # The hub adds them to the side tables when it starts, whatever their version is.
        RevocationReserve(restored.path).append(known)
    return warnings


def _has_changed_rights(folder: DataFolder, since: float) -> bool:
    with suppress(sqlite3.Error):  # The folder may be older than the audit log.
        return any(
            row["at"] > since and not row["action"].startswith(("sign_", "token.", "link."))
            for row in _rows(folder.path / side_tables.FILE, "audit_log")
        )
    return False


def _workspaces_in(folder: DataFolder) -> set[tuple[str, float]]:
    """Each one's slug and creation time, also of the deleted ones."""
    found = {(it.slug, it.meta.created_at) for it in catalog.list_retired(folder.retired)}
    with suppress(OSError):
        for slug in catalog.slugs(folder.workspaces):
            found.add((slug, catalog.read_meta(folder.workspaces / slug).created_at))
    return found


def _read(folder: DataFolder) -> tuple[RevocationBatch, str | None]:
    """As much as can be read, from side tables of any version, and why that may not be all."""
    batch, path = RevocationReserve(folder.path).read(), folder.path / side_tables.FILE
    if not path.exists():
        return batch, f"the folder had no {path.name} that lists them"
    problem = None
    for table in ("tokens", "revoked_actors", "used_slugs", "disabled_members"):
        try:
            for row in _rows(path, table):
                batch.merge(_batch_of(table, row))
        except (sqlite3.Error, msgspec.DecodeError, TypeError) as error:
            if table == "tokens" or "no such table" not in str(error):  # The others are newer.
                problem = f"the folder's {path.name} is damaged ({error})"
    return batch, problem


def _rows(path: Path, table: str) -> Iterator[dict[str, Any]]:
    # Without a write-ahead log, there is no need for SQLite to make files beside it.
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.as_uri()}?{mode}", uri=True)) as connection:
        connection.row_factory = sqlite3.Row
        yield from map(dict, connection.execute(f"SELECT * FROM {table}"))


def _batch_of(table: str, row: dict[str, Any]) -> RevocationBatch:
    if table == "revoked_actors":
        return RevocationBatch(actors={row["actor"]: float(row["revoked_at"])})
    if table == "disabled_members":
        return RevocationBatch(disabled={row["member"]})
    if table == "used_slugs":
        return RevocationBatch(slugs={row["digest"]})
    row["identity"] = msgspec.json.decode(row["identity"])
    row["delegation"] = msgspec.json.decode(row.get("delegation") or "null")
    record = msgspec.convert(row, TokenRecord, strict=False)
    return RevocationBatch({record.token_id: record})
