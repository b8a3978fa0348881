"""What admins do with accounts."""

import time
from typing import Annotated, Any

from msgspec import Struct
from pydantic import Field

from hub.api import ADMIN, Context, Contributions, HubSettings, Id, Namespace, SideTables
from hub.api.people import MAILER, Audit, People
from hub.extensions.accounts import account_rows
from hub.extensions.accounts.account_rows import Invitation
from hub.extensions.accounts.names import Email, Username
from hub.extensions.accounts.own_account import Person
from hub.extensions.accounts.side_tables import invitations
from hub_protocol import errors, new_id
from hub_protocol.identity import EVERYONE

administration = Namespace("accounts")

_DAY = 86_400

Lifetime = Annotated[float, Field(gt=0, le=90 * _DAY, description="Seconds")]


class Invited(Struct):
    """The link is the hub's address followed by `path`. It is shown here and never again."""

    # First, so that the call's record knows it for a secret when it meets it again below.
    token: str
    path: str
    url: str | None
    invitation: str
    expires_at: float
    is_mailed: bool = False


class Accounts(Struct):
    people: list[Person]
    invitations: list[Invitation]


class Withdrawn(Struct):
    invitation: str


class Disabled(Struct):
    """`taken_over` are the workspaces that would have had no owner, and are now yours."""

    person: str
    taken_over: list[str]


class Enabled(Struct):
    person: str


@administration.mutation(access=ADMIN, errors=[errors.UsernameTaken])
async def invite(
    context: Context,
    tables: SideTables,
    audit: Audit,
    settings: HubSettings,
    contributions: Contributions,
    email: Annotated[Email | None, Field(description="The link is sent here, given SMTP")] = None,
    username: Annotated[Username | None, Field(description="Or they choose one")] = None,
    is_admin: bool = False,
    expires_in: Lifetime = 7 * _DAY,
) -> Invited:
    """Make a link with which one person opens an account."""
    invitation = Invitation(
        id=new_id(),
        username=username,
        email=email,
        is_admin=is_admin,
        created_by=context.identity.id,
        expires_at=time.time() + expires_in,
    )
    made = await _link_for(invitation, tables, settings)
    await audit.add(context, "person.invited", username or email, "as admin" if is_admin else None)
    if email is not None and made.url is not None:
        text = f"Open this link to set your name and password. It works once.\n\n{made.url}\n"
        for mailer in contributions.at(MAILER):
            made.is_mailed = await mailer.send(email, "You are invited to Canvas Hub", text)
    return made


@administration.mutation(access=ADMIN, errors=[errors.PersonNotFound, errors.Refused])
async def reset_password(
    context: Context,
    tables: SideTables,
    people: People,
    audit: Audit,
    settings: HubSettings,
    person: Id,
    expires_in: Lifetime = _DAY,
) -> Invited:
    """Make a link with which someone sets a new password. Using it ends their sessions."""
    if people.is_disabled(person):
        raise errors.Refused("This account is disabled. Enable it first.")
    invitation = Invitation(
        id=new_id(),
        is_reset=True,
        username=person,
        created_by=context.identity.id,
        expires_at=time.time() + expires_in,
    )
    made = await _link_for(invitation, tables, settings)
    await audit.add(context, "password.reset_offered", person)
    return made


@administration.mutation(access=ADMIN, errors=[errors.InvitationInvalid])
async def withdraw(context: Context, tables: SideTables, audit: Audit, invitation: Id) -> Withdrawn:
    """Stop an invitation or a reset link from working."""
    if not await tables.run(account_rows.withdraw, invitations.c.id == invitation):
        raise errors.InvitationInvalid("No such invitation is waiting.")
    await audit.add(context, "invitation.withdrawn")
    return Withdrawn(invitation)


@administration.query(name="list", access=ADMIN)
async def list_all(tables: SideTables, people: People) -> Accounts:
    """List the accounts, and the invitations and reset links that are waiting."""
    found = [Person.of(each, people) for each in await tables.read(account_rows.listed)]
    return Accounts(found, await tables.read(account_rows.waiting))


@administration.mutation(access=ADMIN, errors=[errors.PersonNotFound, errors.UsernameTaken])
async def update(
    context: Context,
    tables: SideTables,
    people: People,
    audit: Audit,
    person: Id,
    email: Email | None = None,
    is_admin: Annotated[bool | None, Field(description="A change signs them out")] = None,
) -> Person:
    """Change someone's e-mail address, or whether they are an admin."""
    given: dict[str, Any] = {"email": email, "is_admin": is_admin}
    fields = {field: value for field, value in given.items() if value is not None}
    if is_admin is not None and person == context.identity.id:
        raise errors.Refused("Ask another admin to change this for you.")
    before = await tables.run(account_rows.get, person)
    account = await tables.run(account_rows.change, person, fields)
    if account.email != before.email:
        await audit.add(context, "email.changed", person, email)
    if account.is_admin != before.is_admin:
        await audit.add(context, "admin.granted" if is_admin else "admin.removed", person)
    # Also on a repeat, in case the first call failed just before this.
    if is_admin is False or account.is_admin != before.is_admin:
        await people.end_sessions(person)
        await tables.run(account_rows.withdraw, invitations.c.created_by == person)
    return Person.of(account, people)


@administration.mutation(access=ADMIN, errors=[errors.PersonNotFound, errors.Refused])
async def disable(context: Context, tables: SideTables, people: People, person: Id) -> Disabled:
    """Stop someone from signing in, and end their sockets, tokens, links, kernels and runs."""
    if person == context.identity.id:
        raise errors.Refused("You cannot disable yourself. Ask another admin.")
    if person == EVERYONE or not await tables.run(people.is_in_use, person):
        await tables.run(account_rows.get, person)
    taken_over = await people.disable(person, context)
    await tables.run(account_rows.withdraw_all_of, person)
    return Disabled(person, taken_over)


@administration.mutation(access=ADMIN, errors=[errors.PersonNotFound])
async def enable(context: Context, tables: SideTables, people: People, person: Id) -> Enabled:
    """Let someone sign in again, with the roles that they had. Their old tokens stay revoked."""
    if not people.is_disabled(person):
        await tables.run(account_rows.get, person)
    await people.enable(person, context)
    return Enabled(person)


async def _link_for(invitation: Invitation, tables: SideTables, settings: HubSettings) -> Invited:
    """The secret is in the fragment, which reaches no server's log."""
    secret = await tables.run(account_rows.invite, invitation)
    path = f"/#invitation={secret}"
    url = settings.public_url and settings.public_url + path
    return Invited(secret, path, url, invitation.id, invitation.expires_at)
