"""Which groups a server of a cluster decides before it has the workspace's lock.

Such groups share one transaction with those of other workspaces. If another server has written
meanwhile, or a command turns out to be a resend, the group is decided again under the lock.
"""

import time
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager

from hub.workspaces.submission import Submission
from hub.workspaces.tail import Tail
from hub_protocol import Batch, ClearCanvas, RemoveNode

# These can be too much work to do twice.
_UNBOUNDED = frozenset({Batch, ClearCanvas, RemoveNode})
_MAX_COMMAND_BYTES = 64 * 1024


def optimistic_turn(
    tail: Tail, group: Sequence[Submission]
) -> AbstractAsyncContextManager[object] | None:
    """What stands in for the log's lock, or None if the group has to take that first."""
    if not tail.log.is_uncontended:
        return None
    for each in group:
        if each.plan or each.decision or each.resent:
            return None
        if type(each.command) in _UNBOUNDED or each.size > _MAX_COMMAND_BYTES:
            return None

    def is_wanted() -> bool:
        """A command whose session has ended may have been sent to another server, and refused."""
        now = time.monotonic()
        for each in group:
            if each.gate.withdrawn_at <= now or each.gate.is_revoked:
                return False
        return tail.ending is None

    return tail.log.optimistic(is_wanted) if is_wanted() else None


def forget_decisions(group: Sequence[Submission]) -> None:
    for each in group:
        each.error = each.decision = each.watched = None
        each.version, each.duplicate, each.events = 0, False, ()
