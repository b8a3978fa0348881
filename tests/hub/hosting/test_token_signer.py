import math

import pytest

from hub.access import claims
from hub.access.tokens import Tokens
from hub.api.tokens import MAX_TOKEN_SECONDS, TokenSigner
from hub_protocol import Identity
from tests.support.hub_process import SECRET, TOKEN

SIGNER = TokenSigner(Tokens(TOKEN, SECRET, None))
WORKER = Identity(id="worker", resources={"workspace:w": ["read"]})


def test_a_signed_token_has_its_identity_and_expires():
    grant = claims.read(SECRET, SIGNER.sign(WORKER, expires_in=600))
    assert grant.identity == WORKER
    assert 0 < grant.expires_in() <= 601


@pytest.mark.parametrize("seconds", [0, MAX_TOKEN_SECONDS + 1, math.inf, math.nan])
def test_only_a_short_lived_token_is_signed(seconds):
    with pytest.raises(ValueError, match="expires_in"):
        SIGNER.sign(WORKER, expires_in=seconds)
