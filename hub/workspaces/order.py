"""Keeps a sender's commands in order across a retryable refusal or a lost one."""

import math
from collections.abc import Mapping

from hub.storage import Receipt
from hub_protocol.errors import OutOfOrder, excerpt
from hub_protocol.frames import Resending

# A client that does not count rounds may have dropped the refused command for good. It is taken
# to have done so once the refusal is this old and its stream of commands has had this long a gap.
HOLD_SECONDS = 2.0
GAP_SECONDS = 0.1


class OrderGate:
    """Shut by a retryable refusal, so that the commands behind it cannot overtake its resend."""

    def __init__(self) -> None:
        # In a cluster, from then on its commands are dropped: they may have been sent elsewhere.
        self.withdrawn_at = math.inf
        self.is_revoked = False
        self._refused_round = -1
        self._awaited: str | None = None
        self._shut_until = 0.0

    def shut(self, command_id: str, round: int | None, now: float) -> None:
        if round is not None:
            self._refused_round = max(self._refused_round, round)
        else:
            self._awaited, self._shut_until = command_id, now + HOLD_SECONDS

    def check(self, command_id: str, round: int | None, now: float) -> OutOfOrder | None:
        """None if the command may pass, which opens the gate; otherwise the refusal."""
        if round is not None:
            if round > self._refused_round:
                return None
            return OutOfOrder(
                f"a command of round {self._refused_round} has to be sent again first"
            )
        if self._awaited is None or command_id == self._awaited or now >= self._shut_until:
            self._awaited = None
            return None
        self._shut_until = max(self._shut_until, now + GAP_SECONDS)
        return OutOfOrder(
            f"command {excerpt(self._awaited)} has to be sent again first", {"id": self._awaited}
        )


class Resent:
    """Commands that were sent before, and whose answers may have been lost.

    One with no receipt, before one that has a receipt, was refused. It must not succeed now.
    """

    def __init__(self, frame: Resending) -> None:
        self.places = {command_id: place for place, command_id in enumerate(frame.ids)}
        self._since = frame.since
        self._last_committed = -1

    def take_note_of(self, receipts: Mapping[str, Receipt]) -> None:
        for command_id in self.places.keys() & receipts.keys():
            if receipts[command_id].version > self._since:
                self._last_committed = max(self._last_committed, self.places[command_id])

    def is_overtaken(self, command_id: str) -> bool:
        return self.places[command_id] < self._last_committed
