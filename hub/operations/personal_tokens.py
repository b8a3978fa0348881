"""The tokens that people make for their own bots."""

import re
from typing import Annotated

from msgspec import Struct
from pydantic import AfterValidator, Field

from hub.access.claims import is_member
from hub.access.tokens import Tokens
from hub.calls.fields import Id, Slug
from hub.calls.rights import MEMBER
from hub.operations.audit import Audit
from hub.operations.tokens import Created, Lifetime
from hub.storage import token_rows
from hub.storage.member_rows import Membership
from hub.storage.side_tables import SideTables
from hub.storage.token_rows import TokenRecord
from hub_protocol import Context, Identity, Namespace, errors
from hub_protocol.identity import Delegation, Role
from hub_protocol.values import is_id

personal_tokens = Namespace("tokens")

MAX_PERSONAL_TOKENS = 50

_BOT_NAME = re.compile(r"[a-z0-9]([a-z0-9._-]{0,38}[a-z0-9])?")


def _bot_name(text: str) -> str:
    if not _BOT_NAME.fullmatch(name := text.lower()):
        raise ValueError(
            "write 1 to 40 of a-z, 0-9, '.', '_' and '-', with a letter or a digit at each end"
        )
    return name


BotName = Annotated[str, Field(description="The bot's, such as indexer"), AfterValidator(_bot_name)]


class CreatedPersonal(Created):
    """`id` is the bot's: its owner's id, a slash and its name."""

    id: str


class PersonalToken(Struct):
    token_id: str
    id: str
    role: Role
    execute: bool
    workspaces: list[str] | None
    created_at: float
    expires_at: float | None


class PersonalTokens(Struct):
    tokens: list[PersonalToken]


@personal_tokens.mutation(access=MEMBER, errors=[errors.IdempotencyConflict])
async def create_personal(
    context: Context,
    tokens: Tokens,
    tables: SideTables,
    audit: Audit,
    name: BotName,
    role: Annotated[Role, Field(description="The highest that it gets of your roles")] = "editor",
    execute: Annotated[bool, Field(description="It may run code wherever you may")] = False,
    workspaces: Annotated[list[Slug], Field(min_length=1, max_length=30)] | None = None,
    expires_in: Lifetime | None = None,
) -> CreatedPersonal:
    """Make a token for a bot of your own. It never has more rights than you have at the time."""
    if not is_member(context.identity):
        raise errors.AccessDenied("A personal token belongs to an account. Sign in to one first.")
    if not is_id(id := f"{(owner := context.identity.id)}/{name}"):
        raise errors.ValidationError("Your id and the bot's name are too long together.")
    if len(await _valid(tokens, tables, owner)) >= MAX_PERSONAL_TOKENS:
        what = "You have too many personal tokens, so revoke one first"
        raise errors.LimitExceeded.of("max_personal_tokens", MAX_PERSONAL_TOKENS, what)
    token, record = await tokens.create(
        Identity(id=id),
        expires_in,
        context.key and f"personal {id} {context.key}",
        issued_by=owner,
        delegation=Delegation(owner=owner, role=role, execute=execute, workspaces=workspaces),
    )
    await audit.add(context, "token.created", id, str(Membership(role, execute)))
    return CreatedPersonal(token, record.token_id, record.expires_at, id)


@personal_tokens.query(access=MEMBER)
async def list_personal(context: Context, tokens: Tokens, tables: SideTables) -> PersonalTokens:
    """List your personal tokens that still work."""
    return PersonalTokens([*map(_listed, await _valid(tokens, tables, context.identity.id))])


@personal_tokens.mutation(access=MEMBER, errors=[errors.TokenNotFound])
async def revoke_personal(
    context: Context, tokens: Tokens, tables: SideTables, audit: Audit, token_id: Id
) -> PersonalToken:
    """Withdraw one of your personal tokens. Its sockets and streams end."""
    for record in await _valid(tokens, tables, context.identity.id):
        if record.token_id == token_id:
            await tokens.revoke_all([record])
            await audit.add(context, "token.revoked", record.identity.id)
            return _listed(record)
    raise errors.TokenNotFound("You have no such personal token that still works.")


async def _valid(tokens: Tokens, tables: SideTables, owner: str) -> list[TokenRecord]:
    made = await tables.run(token_rows.issued_by, owner)
    return tokens.valid_among(each for each in made if each.delegation is not None)


def _listed(record: TokenRecord) -> PersonalToken:
    most = record.delegation
    assert most is not None
    times = record.created_at, record.expires_at
    return PersonalToken(
        record.token_id, record.identity.id, most.role, most.execute, most.workspaces, *times
    )
