"""The admin token and JWTs."""

import hmac
import time
from typing import NamedTuple

import jwt
import msgspec

from hub_protocol import Identity, new_id
from hub_protocol.errors import AccessDenied, TokenExpired, Unauthenticated, excerpt, problem_of
from hub_protocol.identity import ADMIN_SCOPE, Right
from hub_protocol.values import MAX_SAFE_INTEGER

ALGORITHM = "HS256"
# RFC 7518 requires a key as long as the hash.
MIN_SECRET_BYTES = 32

_ADMIN = Identity(id="admin", scopes=[ADMIN_SCOPE])


class Grant(NamedTuple):
    """What a valid token gives, and until when (in seconds since the epoch)."""

    identity: Identity
    expires_at: float | None

    def expires_in(self) -> float | None:
        return None if self.expires_at is None else max(self.expires_at - time.time(), 0.0)


class Tokens:
    """Tells who holds a token."""

    def __init__(self, admin_token: str, secret: str) -> None:
        self._admin_token = admin_token.encode()
        self._secret = secret

    def verify(self, token: str | None) -> Grant:
        if not token:
            raise Unauthenticated("a token is required: the admin token or a JWT")
        if hmac.compare_digest(token.encode(), self._admin_token):
            return Grant(_ADMIN, None)
        try:
            # `iat` grants nothing, and checking it would refuse an issuer whose clock runs ahead.
            claims = jwt.decode(token, self._secret, [ALGORITHM], {"verify_iat": False})
            identity = msgspec.convert(claims, Identity)
            msgspec.json.encode(identity)  # Fails on a lone surrogate, which no frame could carry.
        except jwt.ExpiredSignatureError:
            raise TokenExpired("the token has expired") from None
        except (jwt.DecodeError, jwt.InvalidAlgorithmError):
            raise Unauthenticated(
                f"the token is neither the admin token nor a JWT signed ({ALGORITHM}) with this "
                "hub's secret"
            ) from None
        except (
            jwt.PyJWTError,
            msgspec.ValidationError,
            ValueError,
            TypeError,
            OverflowError,
        ) as error:
            raise Unauthenticated(f"the token's claims are wrong: {problem_of(error)}") from None
        expiry = claims.get("exp")
        return Grant(identity, None if expiry is None else min(int(expiry), MAX_SAFE_INTEGER))


def sign(secret: str, identity: Identity, expires_in: float | None) -> str:
    claims = {**msgspec.structs.asdict(identity), "jti": new_id(), "iat": int(time.time())}
    if expires_in is not None:
        claims["exp"] = int(time.time() + expires_in) + 1
    return jwt.encode(claims, secret, ALGORITHM)


def require(identity: Identity, right: Right, slug: str) -> None:
    if not identity.may(right, slug):
        raise AccessDenied(
            f"{excerpt(identity.id)} lacks the {right} right on workspace {slug}",
            {"right": right, "resource": f"workspace:{slug}"},
        )
