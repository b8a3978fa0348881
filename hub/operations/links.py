"""`links.*`: guest links, which an owner makes for people who have no account."""

import hashlib
from typing import Annotated, Literal

from msgspec import Struct
from pydantic import Field

from hub.access.claims import only_slug
from hub.access.guests import Guests
from hub.access.tokens import Tokens
from hub.calls.call import credential_of, person_of
from hub.calls.fields import Id, Slug
from hub.calls.rights import SHARE
from hub.operations.audit import Audit
from hub.operations.members import require_may_lend_execute
from hub.operations.share_links import ShareLinks
from hub.operations.tokens import Created, Lifetime
from hub.storage.member_rows import Membership
from hub.storage.token_rows import TokenRecord
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import Access, Context, Identity, Namespace, errors, new_id
from hub_protocol.identity import Role, claim_for, rights_in, rights_of, role_for

links = Namespace("links")

MAX_LINKS = 200


class Link(Struct):
    """`created_by` is null for a link that an admin made with tokens.create."""

    token_id: str
    label: str | None
    role: Role | None
    execute: bool
    created_by: str | None
    created_at: float
    expires_at: float | None


class Links(Struct):
    links: list[Link]


class Guest(Struct):
    id: str
    token: str
    workspace: str | None


@links.mutation(access=SHARE, errors=[errors.IdempotencyConflict])
async def create(
    context: Context,
    share_links: ShareLinks,
    audit: Audit,
    workspace: Slug,
    role: Literal["viewer", "commenter", "proposer", "editor"] = "viewer",
    execute: bool = False,
    expires_in: Lifetime | None = None,
    label: Annotated[str | None, Field(max_length=100, description="Whom it is for")] = None,
) -> Created:
    """Make a guest link: /w/<workspace>?token=<token>. Each who opens it is a distinct guest."""
    if execute:
        require_may_lend_execute(context, workspace)
    if len(await share_links.valid(workspace)) >= MAX_LINKS:
        raise errors.LimitExceeded.of("max_links", MAX_LINKS, "the workspace has too many links")
    maker = person_of(context) or context.identity.id
    key = f"link {maker} {workspace} {context.key or new_id()}"
    identity = Identity(
        id=f"link-{hashlib.sha256(key.encode()).hexdigest()[:10]}",
        resources={f"workspace:{workspace}": claim_for(rights_of(role, execute))},
    )
    token, record = await share_links.create(
        workspace, identity, expires_in, key, issued_by=maker, label=label
    )
    where = WorkspaceKey(workspace, record.link_to or 0)
    await audit.add(context, "link.created", identity.id, str(Membership(role, execute)), where)
    return Created(token, record.token_id, record.expires_at)


@links.query(name="list", access=SHARE)
async def list_valid(share_links: ShareLinks, workspace: Slug) -> Links:
    """List a workspace's links that still work. Their tokens are not kept."""
    records = sorted(await share_links.valid(workspace), key=lambda each: each.created_at)
    return Links([*map(_link, records)])


@links.mutation(access=SHARE, errors=[errors.TokenNotFound])
async def revoke(
    context: Context,
    share_links: ShareLinks,
    tokens: Tokens,
    audit: Audit,
    workspace: Slug,
    token_id: Id,
) -> Link:
    """Withdraw a link. Every guest who came by it is disconnected."""
    for record in await share_links.valid(workspace):
        if record.token_id == token_id:
            await tokens.revoke_all([record])
            where = WorkspaceKey(workspace, record.link_to) if record.link_to else None
            await audit.add(context, "link.revoked", record.identity.id, None, where)
            return _link(record)
    raise errors.TokenNotFound(f"Workspace {workspace} has no such link that still works.")


@links.mutation(access=Access(), errors=[errors.ValidationError])
async def join(context: Context, guests: Guests) -> Guest:
    """Call it with a guest link's token, to get an identity of your own, as a browser does."""
    credential = credential_of(context)
    if credential is None or not credential.grant.is_link:
        raise errors.ValidationError("This token is not a guest link's.")
    if credential.grant.identity != context.identity:
        raise errors.AccessDenied("Only the holder of a link can join by it.")
    token, guest = guests.admit(credential.grant)
    return Guest(guest.identity.id, token, only_slug(guest.identity))


def _link(record: TokenRecord) -> Link:
    rights = rights_in(next(iter(record.identity.resources.values())))
    label = record.label if record.issued_by else record.identity.id
    times = record.created_at, record.expires_at
    return Link(
        record.token_id, label, role_for(rights), "execute" in rights, record.issued_by, *times
    )
