import asyncio
import math
from types import SimpleNamespace

import pytest

from hub.access import claims
from hub.access.tokens import Tokens
from hub.api.tokens import MAX_TOKEN_SECONDS, TokenChecker, TokenSigner
from hub.storage.token_rows import RevocationBatch
from hub_protocol import Identity, errors
from tests.support.hub_process import SECRET, TOKEN
from tests.support.waiting import until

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


async def test_stored_references_end_with_their_actor_and_a_failed_reaction_is_repeated(
    monkeypatch,
):
    monkeypatch.setattr("hub.hosting.tokens._RETRY_SECONDS", 0)
    tokens = Tokens(TOKEN, SECRET, SimpleNamespace(run=lambda *_: asyncio.sleep(0)))
    checker, seen = TokenChecker(tokens), []
    # As queues and side tables hold them. Never edit these.
    stored = [
        '["t1","eve",1000.5,2000,null]',
        '["t2","kernel-1",1000.5,null,["t1","eve",1000.5,null,null]]',
        '["","admin",null,null,null]',
        "null",
    ]

    async def react():
        seen.append([*map(checker.is_revoked, stored)])
        if len(seen) == 2:
            raise errors.StorageUnavailable("The disk is full.")

    watching = asyncio.create_task(checker.watch(react))
    await until(lambda: seen)
    assert checker.error_for(stored[0]).code == "TOKEN_EXPIRED"
    await tokens.revocations.add(RevocationBatch(actors={"eve": 1500.0, "admin": 1500.0}))
    await until(lambda: len(seen) == 3)
    watching.cancel()
    assert seen == [[False] * 4] + [[True, True, False, False]] * 2
