"""`spokes.*`: serving operations from a client's socket."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from hub.calls.call import Call
from hub.calls.spoke import Spoke
from hub.calls.spokes import MAX_OPERATIONS, Listed, Spokes
from hub_protocol import Access, Context, Namespace, errors
from hub_protocol.identity import ADMIN_SCOPE
from hub_protocol.operations import Declaration
from hub_protocol.signatures import struct_schema

spokes = Namespace("spokes")


class Registration(Struct, forbid_unknown_fields=True):
    operations: Annotated[list[Declaration], Meta(min_length=1, max_length=MAX_OPERATIONS)]


class Served(Struct):
    """Every operation that the socket serves now."""

    operations: list[str]


class Listing(Struct):
    spokes: list[Listed]


@spokes.mutation(
    access=Access(), errors=[errors.OperationConflict], input_schema=struct_schema(Registration)
)
async def register(context: Context, all_spokes: Spokes, input: Any) -> Served:
    """Serve operations on this socket until it closes. It takes the scope spoke:<namespace>."""
    try:
        declarations = msgspec.convert(input, Registration).operations
    except msgspec.ValidationError as error:
        raise errors.ValidationError(errors.problem_of(error)) from None
    all_spokes.check_names(context.identity, [each.name for each in declarations])
    spoke = _spoke_of(context)
    await all_spokes.register(spoke, declarations)
    return Served(sorted(spoke.operations))


@spokes.mutation(access=Access())
async def unregister(context: Context, all_spokes: Spokes, operations: list[str]) -> Served:
    """Take no new calls of these operations on this socket. Calls under way may finish."""
    spoke = _spoke_of(context)
    all_spokes.unregister(spoke, set(operations))
    return Served(sorted(spoke.operations))


@spokes.query(name="list", access=Access(scopes=(ADMIN_SCOPE,)))
async def list_connected(all_spokes: Spokes) -> Listing:
    """List the sockets that serve operations."""
    return Listing(sorted(await all_spokes.listed(), key=lambda spoke: spoke.session))


def _spoke_of(context: Context) -> Spoke:
    assert isinstance(context, Call)
    if context.caller.spoke is None:
        raise errors.ValidationError(
            "A spoke needs a WebSocket to serve on. Make this call on /ws."
        )
    return context.caller.spoke
