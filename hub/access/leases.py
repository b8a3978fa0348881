"""What a token has opened, and must be ended with it."""

import asyncio
from collections.abc import Callable

from hub.access.claims import Grant, expired
from hub_protocol import HubError

# The loop's clock stands still while the machine sleeps; the token's does not.
_EXPIRY_CHECK_SECONDS = 60.0


class Lease:
    """Calls `on_end` when its token expires or is revoked, unless it is released first."""

    def __init__(
        self, leases: set["Lease"], grant: Grant, on_end: Callable[[HubError], None]
    ) -> None:
        self.grant = grant
        self._leases = leases
        self._on_end = on_end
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

    def _wait(self) -> None:
        if (left := self.grant.expires_in()) is not None:
            delay = min(left, _EXPIRY_CHECK_SECONDS)
            self._timer = asyncio.get_running_loop().call_later(delay, self._check)

    def _check(self) -> None:
        if self.grant.expires_in():
            self._wait()
        else:
            self.end(expired())
