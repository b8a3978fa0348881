"""What a finished run leaves for the next turn of its conversation."""

import msgspec

from hub.extensions.workflows.run import MAX_MEMORIES, MAX_MESSAGES
from hub.extensions.workflows.state import Conversation

MAX_HISTORY_LENGTH = 250_000


def decode_conversation(stored: bytes | None) -> Conversation:
    return Conversation() if stored is None else msgspec.json.decode(stored, type=Conversation)


def with_turn(added: Conversation, stored: bytes | None) -> bytes:
    conversation = decode_conversation(stored)
    history = [*conversation.history, *added.history][-MAX_MESSAGES:]
    length = sum(len(text) for _, text in history)
    while length > MAX_HISTORY_LENGTH:
        length -= len(history.pop(0)[1])
    memory = [*conversation.memory, *added.memory][-MAX_MEMORIES:]
    return msgspec.json.encode(
        Conversation(conversation.turns + 1, history, memory, conversation.env | added.env)
    )
