"""Fresh ids for commands, events, nodes and sessions."""

import secrets
import time


def new_id() -> str:
    """32 hex digits: the time in milliseconds, then 80 random bits.

    Ids made close together sort close together, which keeps an index of them cheap to write.
    """
    return f"{time.time_ns() // 1_000_000:012x}{secrets.token_hex(10)}"


def first_id_at(seconds: float) -> str:
    """Sorts after the ids made before this time, and before the rest."""
    return f"{max(int(seconds * 1000), 0):012x}"
