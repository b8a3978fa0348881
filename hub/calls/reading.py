"""For an operation whose reply may be large: it is made only when the caller has room for it."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from hub.calls.call import current_call
from hub.calls.pieces import json_pieces
from hub.limits.cooperative import cooperatively
from hub.limits.weights import weigh_json

_T = TypeVar("_T")


async def read_in_turn(read: Callable[[], Awaitable[_T]]) -> _T:
    """The result counts against the caller until the call's next reply has been sent."""
    if (call := current_call.get()) is None:
        return await read()
    async with call.account.turn("read"):
        await call.account.replies.wait_for_room()
        value = await read()
        weight = await cooperatively(_weight_of, value)
        if call.is_live:
            call.reply_charges.add(call.account.replies, weight)
    return value


def _weight_of(value: object) -> int:
    weight = 0
    for piece in json_pieces(value):
        weight += weigh_json(piece)
    return weight
