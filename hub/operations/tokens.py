"""`tokens.*`: making, listing and revoking them."""

from typing import Annotated

from msgspec import UNSET, Struct, UnsetType, to_builtins
from pydantic import Field

from hub.access.claims import only_slug
from hub.access.tokens import Tokens
from hub.calls.fields import Id
from hub.calls.rights import ADMIN
from hub.operations.audit import Audit
from hub.operations.share_links import ShareLinks, is_link
from hub.storage.token_rows import TokenRecord
from hub_protocol import Context, Identity, Namespace, errors
from hub_protocol.identity import Delegation, Right
from hub_protocol.operations import invalid_input
from hub_protocol.values import is_slug

tokens = Namespace("tokens")

_CENTURY = 100 * 365 * 86_400
# A token has to fit in a hello, and in a proxy's idea of a header.
_MAX_ENTRIES = 200

Lifetime = Annotated[float, Field(gt=0, le=_CENTURY, description="Seconds")]
Resources = Annotated[
    dict[str, list[Right]],
    Field(max_length=_MAX_ENTRIES, description="Rights by workspace:<slug> or workspace:*"),
]


class Created(Struct):
    """The token is shown here and never again."""

    token: str
    token_id: str
    expires_at: float | None


class Listed(Struct, omit_defaults=True):
    """A token's claims. Times are in seconds since the epoch. A `link` ends with its workspace."""

    token_id: str
    id: str
    scopes: list[str]
    resources: dict[str, list[str]]
    created_at: float
    expires_at: float | None
    revoked_at: float | None
    link: bool = False
    issued_by: str | None = None
    delegation: Delegation | None = None


class RevokedActor(Struct):
    """Every token of this id that was issued up to `revoked_at` is revoked."""

    id: str
    revoked_at: float


class Listing(Struct, omit_defaults=True):
    tokens: list[Listed]
    revoked_actors: list[RevokedActor] = []


class Revoked(Struct, kw_only=True):
    """The token as it is listed. For an actor, only `id` and `revoked_at`."""

    token_id: str | UnsetType = UNSET
    id: str
    scopes: list[str] | UnsetType = UNSET
    resources: dict[str, list[str]] | UnsetType = UNSET
    created_at: float | UnsetType = UNSET
    expires_at: float | UnsetType | None = UNSET
    revoked_at: float
    link: bool | UnsetType = UNSET
    issued_by: str | UnsetType = UNSET
    delegation: Delegation | UnsetType = UNSET


@tokens.mutation(access=ADMIN, errors=[errors.IdempotencyConflict, errors.WorkspaceNotFound])
async def create(
    context: Context,
    token_service: Tokens,
    links: ShareLinks,
    audit: Audit,
    id: Annotated[Id, Field(description="The holder, recorded as the actor of its edits")],
    scopes: Annotated[list[Id], Field(max_length=_MAX_ENTRIES)] | None = None,
    resources: Resources | None = None,
    expires_in: Lifetime | None = None,
    link: Annotated[bool, Field(description="Revoke it when its workspace is deleted")] = False,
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
    if not link:
        token, record = await token_service.create(identity, expires_in, context.key)
    elif (linked := only_slug(identity)) is not None:
        token, record = await links.create(linked, identity, expires_in, context.key)
    else:
        raise invalid_input([(["link"], "a link has rights to one workspace, and no scopes")])
    await audit.add(context, "token.created", id, " ".join(identity.scopes) or None)
    return Created(token, record.token_id, record.expires_at)


@tokens.query(name="list", access=ADMIN)
async def list_all(token_service: Tokens) -> Listing:
    """List the tokens that the hub made or revoked. The tokens themselves are not kept."""
    records, actors = await token_service.listed(), token_service.revocations.actors
    return Listing([*map(_listed, records)], [RevokedActor(*it) for it in sorted(actors.items())])


@tokens.mutation(access=ADMIN, errors=[errors.TokenNotFound])
async def revoke(
    context: Context,
    token_service: Tokens,
    audit: Audit,
    token_id: Id | None = None,
    token: str | None = None,
    actor: Annotated[
        Id | None, Field(description="Revoke every token issued so far for this id")
    ] = None,
) -> Revoked:
    """Withdraw a token, by its id or whole, or all of an actor's. Their sockets and streams end."""
    match token_id, token, actor:
        case str(id), None, None:
            record = await token_service.revoke_id(id)
        case None, str(whole), None:
            record = await token_service.revoke_token(whole)
        case None, None, str(id):
            revoked_at = await token_service.revoke_actor(id)
            await audit.add(context, "token.revoked", id, "all")
            return Revoked(id=id, revoked_at=revoked_at)
        case _:
            raise errors.ValidationError("Pass exactly one of token_id, token and actor.")
    await audit.add(context, "token.revoked", record.identity.id)
    return Revoked(**to_builtins(_listed(record)))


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
        is_link(record),
        record.issued_by,
        record.delegation,
    )
