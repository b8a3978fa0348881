"""What a finished run leaves for the next turn of its conversation."""

import msgspec

from hub.extensions.workflows.run import MAX_MEMORIES, MAX_MESSAGES
from hub.extensions.workflows.state import Talk

MAX_HISTORY_LENGTH = 250_000


def decode_talk(stored: bytes | None) -> Talk:
    return Talk() if stored is None else msgspec.json.decode(stored, type=Talk)


def with_turn(added: Talk, stored: bytes | None) -> bytes:
    talk = decode_talk(stored)
    history = [*talk.history, *added.history][-MAX_MESSAGES:]
    length = sum(len(text) for _, text in history)
    while length > MAX_HISTORY_LENGTH:
        length -= len(history.pop(0)[1])
    memory = [*talk.memory, *added.memory][-MAX_MEMORIES:]
    return msgspec.json.encode(Talk(talk.turns + 1, history, memory, talk.env | added.env))
