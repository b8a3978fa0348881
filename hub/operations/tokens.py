"""`tokens.*`: making, listing and revoking them."""

from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.access.tokens import Tokens
from hub.calls.fields import Id
from hub.calls.rights import ADMIN
from hub.storage.token_rows import TokenRecord
from hub_protocol import Context, Identity, Namespace, errors
from hub_protocol.identity import Right
from hub_protocol.operations import invalid_input
from hub_protocol.values import is_slug

tokens = Namespace("tokens")

_CENTURY = 100 * 365 * 86_400
# A token has to fit in a hello, and in a proxy's idea of a header.
_MAX_ENTRIES = 200

Resources = Annotated[
    dict[str, list[Right]],
    Field(max_length=_MAX_ENTRIES, description="Rights by workspace:<slug> or workspace:*"),
]


class Created(Struct):
    """The token is shown here and never again."""

    token: str
    token_id: str
    expires_at: float | None


class Listed(Struct):
    """A token's claims. Times are in seconds since the epoch."""

    token_id: str
    id: str
    scopes: list[str]
    resources: dict[str, list[str]]
    created_at: float
    expires_at: float | None
    revoked_at: float | None


class Listing(Struct):
    tokens: list[Listed]


@tokens.mutation(access=ADMIN, errors=[errors.IdempotencyConflict])
async def create(
    context: Context,
    token_service: Tokens,
    id: Annotated[Id, Field(description="The holder, recorded as the actor of its edits")],
    scopes: Annotated[list[Id], Field(max_length=_MAX_ENTRIES)] | None = None,
    resources: Resources | None = None,
    expires_in: Annotated[float, Field(gt=0, le=_CENTURY, description="Seconds")] | None = None,
) -> Created:
    """Make a token. Without expires_in, it lasts until it is revoked."""
    for resource in resources or {}:
        kind, _, slug = resource.partition(":")
        if kind != "workspace" or not (slug == "*" or is_slug(slug)):
            raise invalid_input(
                [(["resources", resource], "write workspace:<slug> or workspace:*")]
            )
    granted: dict[str, list[str]] = {name: [*rights] for name, rights in (resources or {}).items()}
    identity = Identity(id=id, scopes=scopes or [], resources=granted)
    token, record = await token_service.create(identity, expires_in, context.key)
    return Created(token, record.token_id, record.expires_at)


@tokens.query(name="list", access=ADMIN)
async def list_all(token_service: Tokens) -> Listing:
    """List the tokens that the hub made or revoked. The tokens themselves are not kept."""
    return Listing([_listed(record) for record in await token_service.listed()])


@tokens.mutation(access=ADMIN, errors=[errors.TokenNotFound])
async def revoke(
    token_service: Tokens, token_id: Id | None = None, token: str | None = None
) -> Listed:
    """Withdraw a token, and close its sockets and streams. Name it by its id, or pass it whole."""
    if token is not None and token_id is None:
        token_id = await token_service.adopt(token)
    elif token is not None or token_id is None:
        raise errors.ValidationError("Pass either token_id or token, but not both.")
    return _listed(await token_service.revoke(token_id))


def _listed(record: TokenRecord) -> Listed:
    identity = record.identity
    return Listed(
        record.token_id,
        identity.id,
        identity.scopes,
        identity.resources,
        record.created_at,
        record.expires_at,
        record.revoked_at,
    )
