"""The `tokens` table. It holds claims, never a token."""

import msgspec
from sqlalchemy import Connection, delete, select, update

from hub.storage.dialects import insert
from hub.storage.tables import tokens
from hub_protocol import Identity


class TokenRecord(msgspec.Struct, frozen=True, kw_only=True):
    """A token that the hub made or revoked. Times are in seconds since the epoch."""

    token_id: str
    identity: Identity
    created_at: float
    expires_at: float | None
    revoked_at: float | None = None


def get(connection: Connection, token_id: str) -> TokenRecord | None:
    row = connection.execute(select(tokens).where(tokens.c.token_id == token_id)).first()
    return None if row is None else msgspec.convert(row, TokenRecord, from_attributes=True)


def add(connection: Connection, record: TokenRecord) -> TokenRecord:
    """The record that has this id now: the given one, or an earlier one."""
    adding = insert(connection, tokens).on_conflict_do_nothing()
    connection.execute(adding, msgspec.structs.asdict(record))
    return get(connection, record.token_id) or record


def revoke(connection: Connection, token_id: str, now: float) -> TokenRecord | None:
    still_valid = (tokens.c.token_id == token_id) & tokens.c.revoked_at.is_(None)
    connection.execute(update(tokens).where(still_valid).values(revoked_at=now))
    return get(connection, token_id)


def listed(connection: Connection) -> list[TokenRecord]:
    rows = connection.execute(select(tokens).order_by(tokens.c.created_at))
    return [msgspec.convert(row, TokenRecord, from_attributes=True) for row in rows]


def revoked_ids(connection: Connection) -> set[str]:
    query = select(tokens.c.token_id).where(tokens.c.revoked_at.is_not(None))
    return set(connection.scalars(query))


def forget_expired(connection: Connection, before: float) -> None:
    connection.execute(delete(tokens).where(tokens.c.expires_at < before))
