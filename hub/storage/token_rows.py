"""The tables of tokens and their revocations. They hold claims, never a token."""

import hashlib
from collections.abc import Collection

import msgspec
from sqlalchemy import Connection, Text, cast, delete, false, select, update

from hub.storage import member_rows
from hub.storage.dialects import insert
from hub.storage.tables import revoked_actors, tokens, used_slugs
from hub_protocol import Identity
from hub_protocol.identity import Delegation


class TokenRecord(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A token that the hub made or revoked. Times are in seconds since the epoch.

    A share link has the creation time of its workspace in `link_to`. It `is_orphaned` if it was
    revoked because that workspace was deleted.

    A personal token or a guest link is revoked along with the person whom it was `issued_by`.
    """

    token_id: str
    identity: Identity
    created_at: float
    expires_at: float | None
    revoked_at: float | None = None
    link_to: float | None = None
    is_orphaned: bool = False
    issued_by: str | None = None
    label: str | None = None
    delegation: Delegation | None = None

    @property
    def deleted_slug(self) -> str | None:
        resource = next(iter(self.identity.resources), "")
        return resource.removeprefix("workspace:") if self.is_orphaned else None


class RevocationBatch(msgspec.Struct, omit_defaults=True):
    """Changes that can be applied in any order, and more than once.

    `actors` has the time up to which each one's tokens are revoked. `slugs` has the digests of
    those that a deleted workspace had. `disabled` has the members whom a restore must not let in.
    """

    tokens: dict[str, TokenRecord] = {}
    actors: dict[str, float] = {}
    slugs: set[str] = set()
    disabled: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self.tokens or self.actors or self.slugs or self.disabled)

    def merge(self, other: "RevocationBatch") -> None:
        for id, record in other.tokens.items():
            if id not in self.tokens or self.tokens[id].revoked_at is None:
                self.tokens[id] = record
        for actor, revoked_at in other.actors.items():
            self.actors[actor] = max(revoked_at, self.actors.get(actor, revoked_at))
        self.slugs |= other.slugs
        self.disabled |= other.disabled


def slug_digest(slug: str) -> str:
    """A slug is made from a title, which an erase should not leave readable."""
    return hashlib.blake2s(slug.encode(), digest_size=16).hexdigest()


def get(connection: Connection, token_id: str) -> TokenRecord | None:
    row = connection.execute(select(tokens).where(tokens.c.token_id == token_id)).first()
    return None if row is None else _record(row)


def add(connection: Connection, record: TokenRecord) -> TokenRecord:
    """The record that has this id now: the given one, or an earlier one."""
    adding = insert(connection, tokens).on_conflict_do_nothing()
    connection.execute(adding, msgspec.structs.asdict(record))
    return get(connection, record.token_id) or record


def apply(connection: Connection, batch: RevocationBatch) -> None:
    for _, record in sorted(batch.tokens.items()):  # In order, so that two cannot deadlock.
        adding = insert(connection, tokens).on_conflict_do_update(
            index_elements=[tokens.c.token_id],
            set_={"revoked_at": record.revoked_at, "is_orphaned": record.is_orphaned},
            where=tokens.c.revoked_at.is_(None),
        )
        connection.execute(adding, msgspec.structs.asdict(record))
    for actor, revoked_at in sorted(batch.actors.items()):
        adding = insert(connection, revoked_actors).on_conflict_do_update(
            index_elements=[revoked_actors.c.actor],
            set_={"revoked_at": revoked_at},
            where=revoked_actors.c.revoked_at < revoked_at,
        )
        connection.execute(adding, {"actor": actor, "revoked_at": revoked_at})
    if batch.slugs:
        rows = [{"digest": digest} for digest in sorted(batch.slugs)]
        connection.execute(insert(connection, used_slugs).on_conflict_do_nothing(), rows)
    for member in sorted(batch.disabled):
        member_rows.set_disabled(connection, "admin", member, is_disabled=True)
    if batch.actors:
        note_change(connection)


def note_change(connection: Connection) -> None:
    """A cluster's servers read revocations and members again when `tokens` has been updated."""
    connection.execute(update(tokens).where(false()).values(revoked_at=None))


def listed(connection: Connection) -> list[TokenRecord]:
    return [*map(_record, connection.execute(select(tokens).order_by(tokens.c.created_at)))]


def mentioning(connection: Connection, text: str) -> list[TokenRecord]:
    """At least those, not revoked by their id, that have a claim which starts with `text`."""
    start = msgspec.json.encode(text).decode().removesuffix('"')
    has_it = cast(tokens.c.identity, Text).contains(start, autoescape=True)
    rows = connection.execute(select(tokens).where(has_it, tokens.c.revoked_at.is_(None)))
    return [*map(_record, rows)]


def issued_by(connection: Connection, person: str) -> list[TokenRecord]:
    query = select(tokens).where(tokens.c.issued_by == person, tokens.c.revoked_at.is_(None))
    return [*map(_record, connection.execute(query.order_by(tokens.c.created_at)))]


def revoked(connection: Connection) -> tuple[dict[str, str | None], dict[str, float]]:
    """Each revoked token's `deleted_slug`, and when each actor was last revoked."""
    ids = connection.scalars(select(tokens.c.token_id).where(tokens.c.revoked_at.is_not(None)))
    slugs: dict[str, str | None] = dict.fromkeys(ids)
    orphans = map(_record, connection.execute(select(tokens).where(tokens.c.is_orphaned)))
    return (
        slugs | {each.token_id: each.deleted_slug for each in orphans},
        {row.actor: row.revoked_at for row in connection.execute(select(revoked_actors))},
    )


def used_among(connection: Connection, digests: Collection[str]) -> set[str]:
    return set(connection.scalars(select(used_slugs).where(used_slugs.c.digest.in_(digests))))


def forget_expired(connection: Connection, before: float) -> None:
    connection.execute(delete(tokens).where(tokens.c.expires_at < before))


def _record(row: object) -> TokenRecord:
    return msgspec.convert(row, TokenRecord, from_attributes=True)
