"""What the nodes of a cluster leave for one another: their spokes' operations, and aborts."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import JSON, Column, Connection, Integer, MetaData, Table, Text, delete, select

from hub.storage.dialects import AnyText, insert, lock_until_commit
from hub_protocol.operations import Declaration

_metadata = MetaData()
_nodes = Table("nodes", _metadata, Column("id", Text))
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

PRESENT = select(_nodes.c.id)


class Offer(NamedTuple):
    """A node has this many spokes for an operation."""

    declaration: Declaration
    node: str
    spokes: int


class AbortRequest(NamedTuple):
    """`node` runs the call."""

    call_id: str
    request_id: str
    reason: str | None
    node: str


def offers_of_others(
    connection: Connection, node: str, names: Collection[str] | None = None
) -> list[Offer]:
    query = select(_offers).where(_offers.c.node != node).order_by(_offers.c.node)
    if names is not None:
        query = query.where(_offers.c.operation.in_(names))
    return [
        Offer(msgspec.convert(row.declaration, Declaration), row.node, row.spokes)
        for row in connection.execute(query)
    ]


def set_offers(
    connection: Connection, node: str, names: Collection[str], offers: Sequence[Offer]
) -> None:
    """Replace what a node offers under these names."""
    lock_until_commit(connection, "offers")
    connection.execute(
        delete(_offers).where(_offers.c.node == node, _offers.c.operation.in_(names))
    )
    if rows := [each._asdict() | {"operation": each.declaration.name} for each in offers]:
        connection.execute(insert(connection, _offers), rows)


def claim_offers(connection: Connection, node: str, offers: Sequence[Offer]) -> str | None:
    """Store all of them, or return an operation that another node declares otherwise."""
    lock_until_commit(connection, "offers")
    wanted = {each.declaration.name: each.declaration for each in offers}
    for other, _, _ in offers_of_others(connection, node, wanted):
        if not agree(other, wanted[other.name]):
            return other.name
    set_offers(connection, node, wanted, offers)
    return None


def agree(one: Declaration, other: Declaration) -> bool:
    return msgspec.structs.replace(other, description=one.description) == one


def request_abort(connection: Connection, request: AbortRequest) -> None:
    if connection.scalar(PRESENT.where(_nodes.c.id == request.node)):
        connection.execute(insert(connection, _aborts).on_conflict_do_nothing(), request._asdict())


def aborts_for(connection: Connection, node: str) -> list[AbortRequest]:
    rows = connection.execute(select(_aborts).where(_aborts.c.node == node))
    return [AbortRequest(*row) for row in rows]


def forget_aborts(connection: Connection, call_ids: Collection[str]) -> None:
    connection.execute(delete(_aborts).where(_aborts.c.call_id.in_(call_ids)))
