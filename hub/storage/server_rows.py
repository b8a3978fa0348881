"""What the servers of a cluster leave for one another: their spokes' operations, and aborts."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import JSON, Column, Connection, Integer, MetaData, Table, Text, delete, select

from hub.storage.dialects import AnyText, insert, lock_until_commit
from hub_protocol.operations import Declaration

_metadata = MetaData()
_servers = Table("nodes", _metadata, Column("id", Text))
_offers = Table(
    "spoke_offers",
    _metadata,
    Column("operation", Text),
    Column("node", Text),
    Column("declaration", JSON),
    Column("spokes", Integer),
)
_aborts = Table(
    "abort_requests",
    _metadata,
    *(Column(name, AnyText) for name in ("call_id", "request_id", "reason", "node")),
)

PRESENT = select(_servers.c.id)


class Offer(NamedTuple):
    """A server has this many spokes for an operation."""

    declaration: Declaration
    server: str
    spokes: int


class AbortRequest(NamedTuple):
    """`server` runs the call."""

    call_id: str
    request_id: str
    reason: str | None
    server: str


def offers_of_others(
    connection: Connection, server: str, names: Collection[str] | None = None
) -> list[Offer]:
    query = select(_offers).where(_offers.c.node != server).order_by(_offers.c.node)
    if names is not None:
        query = query.where(_offers.c.operation.in_(names))
    return [
        Offer(msgspec.convert(row.declaration, Declaration), row.node, row.spokes)
        for row in connection.execute(query)
    ]


def set_offers(
    connection: Connection, server: str, names: Collection[str], offers: Sequence[Offer]
) -> None:
    """Replace what a server offers under these names."""
    lock_until_commit(connection, "offers")
    connection.execute(
        delete(_offers).where(_offers.c.node == server, _offers.c.operation.in_(names))
    )
    rows = [
        {"operation": declaration.name, "declaration": declaration, "node": owner, "spokes": spokes}
        for declaration, owner, spokes in offers
    ]
    if rows:
        connection.execute(insert(connection, _offers), rows)


def claim_offers(connection: Connection, server: str, offers: Sequence[Offer]) -> str | None:
    """Store all of them, or return an operation that another server declares otherwise."""
    lock_until_commit(connection, "offers")
    wanted = {each.declaration.name: each.declaration for each in offers}
    for other, _, _ in offers_of_others(connection, server, wanted):
        if not agree(other, wanted[other.name]):
            return other.name
    set_offers(connection, server, wanted, offers)
    return None


def agree(one: Declaration, other: Declaration) -> bool:
    return msgspec.structs.replace(other, description=one.description) == one


def request_abort(connection: Connection, request: AbortRequest) -> None:
    if connection.scalar(PRESENT.where(_servers.c.id == request.server)):
        row = dict(zip(_aborts.c.keys(), request, strict=True))
        connection.execute(insert(connection, _aborts).on_conflict_do_nothing(), row)


def aborts_for(connection: Connection, server: str) -> list[AbortRequest]:
    rows = connection.execute(select(_aborts).where(_aborts.c.node == server))
    return [AbortRequest(*row) for row in rows]


def forget_aborts(connection: Connection, call_ids: Collection[str]) -> None:
    connection.execute(delete(_aborts).where(_aborts.c.call_id.in_(call_ids)))
