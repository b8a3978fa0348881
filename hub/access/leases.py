"""What a token has opened, and must be ended with it."""

import asyncio
from collections.abc import Callable

from hub.access.claims import Grant, expired
from hub_protocol import HubError
from hub_protocol.errors import AccessDenied
from hub_protocol.identity import rights_in

# The loop's clock stands still while the machine sleeps; the token's does not.
_EXPIRY_CHECK_SECONDS = 60.0


class Lease:
    """Calls `on_end` when its token expires or is revoked, unless it is released first.

    When the holder's memberships change, it calls `on_change` with the new grant. Without that
    function, it ends if the holder has lost any right.
    """

    def __init__(
        self,
        leases: set["Lease"],
        grant: Grant,
        on_end: Callable[[HubError], None],
        on_change: Callable[[Grant], None] | None = None,
    ) -> None:
        self.grant = grant
        self._leases = leases
        self._on_end = on_end
        self._on_change = on_change
        self._timer: asyncio.TimerHandle | None = None
        leases.add(self)
        self._wait()

    def release(self) -> None:
        self._leases.discard(self)
        if self._timer is not None:
            self._timer.cancel()

    def end(self, error: HubError) -> None:
        self.release()
        self._on_end(error)

    def change(self, grant: Grant) -> None:
        before, self.grant = self.grant, grant
        if self._on_change is not None:
            self._on_change(grant)
        elif has_lost_rights(before, grant):
            self.end(rights_changed())

    def _wait(self) -> None:
        if (left := self.grant.expires_in()) is not None:
            delay = min(left, _EXPIRY_CHECK_SECONDS)
            self._timer = asyncio.get_running_loop().call_later(delay, self._check)

    def _check(self) -> None:
        if self.grant.expires_in():
            self._wait()
        else:
            self.end(expired())


def has_lost_rights(before: Grant, now: Grant) -> bool:
    held = now.identity.resources
    return now is not before and any(
        not rights_in(claim) <= rights_in(held.get(name, ()))
        for name, claim in before.identity.resources.items()
    )


def rights_changed() -> AccessDenied:
    return AccessDenied("Your rights were reduced during this request. Try it again.")
