"""JWTs: from claims to a token and back."""

import hashlib
import time
from dataclasses import dataclass
from typing import NamedTuple

import jwt
import msgspec

from hub_protocol import Identity, new_id
from hub_protocol.errors import AccessDenied, TokenExpired, Unauthenticated, excerpt, problem_of
from hub_protocol.identity import ADMIN_SCOPE, MEMBER_SCOPE, Delegation, Right
from hub_protocol.values import MAX_SAFE_INTEGER, is_id

ALGORITHM = "HS256"

# Beside `member`, it marks a token that signing in gave.
SESSION_SCOPE = "session"
# A personal token that may create workspaces for its owner has this while it is in use.
CREATOR_SCOPE = "workspaces:create"

_PARENT, _DELEGATION, _LINK = "hub_parent", "hub_delegation", "hub_link"


class TokenRef(msgspec.Struct, frozen=True, array_like=True):
    """All that decides whether a token has ended. It is stored, so only add fields at its end."""

    token_id: str
    actor: str
    issued_at: float | None
    expires_at: float | None
    parent: "TokenRef | None" = None
    # The person whose memberships are all the rights that it has.
    member: str | None = None


class Grant(NamedTuple):
    """What a valid token gives, and until when (in seconds since the epoch).

    It is revoked along with its `parent`. The admin token has an empty `token_id`.

    If its rights follow someone's memberships, `identity` has them as they are now, and `claims`
    is what was signed. Each guest who opens a token that `is_link` gets a token of their own.
    """

    identity: Identity
    expires_at: float | None
    token_id: str
    issued_at: float | None = None
    parent: TokenRef | None = None
    claims: Identity | None = None
    delegation: Delegation | None = None
    is_link: bool = False

    @property
    def person(self) -> str | None:
        """The member whose token it is, or whose bot's."""
        if self.delegation is not None:
            return self.delegation.owner
        return self.identity.id if is_member(self.identity) else None

    @property
    def ref(self) -> TokenRef:
        signed = self.claims or self.identity
        member = None if signed.resources or signed.has_scope(ADMIN_SCOPE) else self.person
        times = self.issued_at, self.expires_at
        return TokenRef(self.token_id, signed.id, *times, self.parent, member)

    def expires_in(self) -> float | None:
        return None if self.expires_at is None else max(self.expires_at - time.time(), 0.0)


@dataclass
class Credential:
    """A caller's token. A socket's calls share one, whose `grant` changes at each renewal."""

    grant: Grant


def expired() -> TokenExpired:
    return TokenExpired("The token has expired. Get a new one.")


def new_grant(identity: Identity, expires_in: float | None) -> Grant:
    now = time.time()
    return Grant(identity, None if expires_in is None else int(now + expires_in) + 1, new_id(), now)


def sign(secret: str, grant: Grant) -> str:
    claims = {**msgspec.structs.asdict(grant.claims or grant.identity), "jti": grant.token_id}
    if grant.issued_at is not None:
        claims["iat"] = grant.issued_at
    if grant.expires_at is not None:
        claims["exp"] = int(grant.expires_at)
    if grant.parent is not None:
        claims[_PARENT] = msgspec.to_builtins(grant.parent)
    if grant.delegation is not None:
        claims[_DELEGATION] = msgspec.to_builtins(grant.delegation)
    if grant.is_link:
        claims[_LINK] = True
    return jwt.encode(claims, secret, ALGORITHM)


def read(secret: str, token: str) -> Grant:
    try:
        # `iat` grants nothing, and checking it would refuse an issuer whose clock runs ahead.
        claims = jwt.decode(token, secret, [ALGORITHM], {"verify_iat": False})
        identity = msgspec.convert(claims, Identity)
        msgspec.json.encode(identity)  # Fails on a lone surrogate, which no frame could carry.
        parent = msgspec.convert(claims.get(_PARENT), TokenRef | None)
        delegation = msgspec.convert(claims.get(_DELEGATION), Delegation | None)
    except jwt.ExpiredSignatureError:
        raise expired() from None
    except (jwt.DecodeError, jwt.InvalidAlgorithmError):
        raise Unauthenticated(
            f"The token is neither the admin token nor a JWT signed ({ALGORITHM}) with this hub's "
            "secret. Check that it was made for this hub."
        ) from None
    except (jwt.PyJWTError, msgspec.ValidationError, ValueError, TypeError, OverflowError) as error:
        raise Unauthenticated(f"The token's claims are not valid: {problem_of(error)}") from None
    expiry, token_id = claims.get("exp"), claims.get("jti", "")
    if not is_id(token_id):
        # Of the signed part only, as one signature has several spellings.
        token_id = hashlib.sha256(token.rpartition(".")[0].encode()).hexdigest()[:32]
    expires_at = None if expiry is None else min(int(expiry), MAX_SAFE_INTEGER)
    issued_at = claims.get("iat")
    is_time = isinstance(issued_at, int | float) and 0 <= issued_at <= MAX_SAFE_INTEGER
    grant = Grant(identity, expires_at, token_id, issued_at if is_time else None, parent)
    return grant._replace(delegation=delegation, is_link=claims.get(_LINK) is True)


def is_member(identity: Identity) -> bool:
    """Unlike `has_scope`, it is false for a token that is only an admin's."""
    return MEMBER_SCOPE in identity.scopes


def may_own(identity: Identity) -> bool:
    """Whether it may create workspaces that a person then owns."""
    return is_member(identity) or CREATOR_SCOPE in identity.scopes


def only_slug(identity: Identity) -> str | None:
    """The workspace of an identity that has rights to exactly one, and to nothing else."""
    names = [name.removeprefix("workspace:") for name in identity.resources]
    return names[0] if len(names) == 1 and names != ["*"] and not identity.scopes else None


def require(identity: Identity, right: Right, slug: str) -> None:
    if not identity.may(right, slug):
        advice = "Ask one of its owners" if is_member(identity) else "Use a token that grants it"
        raise AccessDenied(
            f"{excerpt(identity.id)} lacks the {right} right on workspace {slug}. {advice}.",
            {"right": right, "resource": f"workspace:{slug}"},
        )


def readable_slugs(identity: Identity) -> list[str] | None:
    """None if it may read every workspace."""
    if identity.may("read", "*"):
        return None
    named = (resource.removeprefix("workspace:") for resource in identity.resources)
    return [slug for slug in named if identity.may("read", slug)]


def require_scopes(identity: Identity, *scopes: str) -> None:
    for scope in scopes:
        if not identity.has_scope(scope):
            raise AccessDenied(
                f"{excerpt(identity.id)} lacks the scope {excerpt(scope)}. Use a token that has "
                "it.",
                {"requiredScopes": list(scopes)},
            )
