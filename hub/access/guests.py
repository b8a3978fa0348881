"""Gives each person who opens a guest link an identity of their own."""

import secrets
import time
from collections import Counter

from msgspec.structs import replace

from hub.access.claims import Grant
from hub.access.tokens import Tokens
from hub_protocol import errors

# Each guest has limits of their own, so a link must not be a way to get any number of those.
MAX_GUESTS_PER_HOUR = 500


class Guests:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._hour = 0
        self._admitted = Counter[str]()

    def admit(self, link: Grant) -> tuple[str, Grant]:
        """A token with the link's rights, which ends with the link."""
        if (hour := int(time.time() // 3600)) != self._hour:
            self._hour, self._admitted = hour, Counter()
        if self._admitted[link.token_id] >= MAX_GUESTS_PER_HOUR:
            raise errors.RateLimited(
                "Too many guests have opened this link, so try again later: the limit "
                f"max_guests_per_hour is {MAX_GUESTS_PER_HOUR}",
                {"limit": "max_guests_per_hour", "value": MAX_GUESTS_PER_HOUR},
            )
        self._admitted[link.token_id] += 1
        identity = replace(link.identity, id=f"guest-{secrets.token_hex(5)}")
        guest = self._tokens.new_grant(identity, None)
        guest = guest._replace(expires_at=link.expires_at, parent=link.parent)
        return self._tokens.sign(guest), guest
