"""JWTs: from claims to a token and back."""

import hashlib
import time
from typing import NamedTuple

import jwt
import msgspec

from hub_protocol import Identity, new_id
from hub_protocol.errors import AccessDenied, TokenExpired, Unauthenticated, excerpt, problem_of
from hub_protocol.identity import Right
from hub_protocol.values import MAX_SAFE_INTEGER, is_id

ALGORITHM = "HS256"


class Grant(NamedTuple):
    """What a valid token gives, and until when (in seconds since the epoch)."""

    identity: Identity
    expires_at: float | None
    token_id: str

    def expires_in(self) -> float | None:
        return None if self.expires_at is None else max(self.expires_at - time.time(), 0.0)


def new_grant(identity: Identity, expires_in: float | None) -> Grant:
    expires_at = None if expires_in is None else int(time.time() + expires_in) + 1
    return Grant(identity, expires_at, new_id())


def sign(secret: str, grant: Grant) -> str:
    claims = {**msgspec.structs.asdict(grant.identity), "jti": grant.token_id}
    if grant.expires_at is not None:
        claims["exp"] = int(grant.expires_at)
    return jwt.encode(claims, secret, ALGORITHM)


def read(secret: str, token: str) -> Grant:
    try:
        # `iat` grants nothing, and checking it would refuse an issuer whose clock runs ahead.
        claims = jwt.decode(token, secret, [ALGORITHM], {"verify_iat": False})
        identity = msgspec.convert(claims, Identity)
        msgspec.json.encode(identity)  # Fails on a lone surrogate, which no frame could carry.
    except jwt.ExpiredSignatureError:
        raise TokenExpired("The token has expired. Get a new one.") from None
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
    return Grant(identity, None if expiry is None else min(int(expiry), MAX_SAFE_INTEGER), token_id)


def require(identity: Identity, right: Right, slug: str) -> None:
    if not identity.may(right, slug):
        raise AccessDenied(
            f"{excerpt(identity.id)} lacks the {right} right on workspace {slug}. Use a token "
            "that grants it.",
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
