"""What a finished run leaves for the next turn of its conversation."""

import msgspec

from hub.extensions.workflows.run import MAX_MEMORIES, MAX_MESSAGES
from hub.extensions.workflows.state import Conversation
from hub.extensions.workflows.values import memory_of
from hub_protocol import errors

MAX_HISTORY_LENGTH = 250_000
MAX_CONVERSATION_SIZE = 32 * 1024 * 1024


def decode_conversation(stored: bytes | None) -> Conversation:
    return Conversation() if stored is None else msgspec.json.decode(stored, type=Conversation)


def with_turn(added: Conversation, stored: bytes | None) -> bytes:
    conversation = decode_conversation(stored)
    history = [*conversation.history, *added.history][-MAX_MESSAGES:]
    length = sum(len(text) for _, text in history)
    while length > MAX_HISTORY_LENGTH:
        length -= len(history.pop(0)[1])
    memory = [*conversation.memory, *added.memory][-MAX_MEMORIES:]
    encoded = msgspec.json.encode(
        Conversation(conversation.turns + 1, history, memory, conversation.env | added.env)
    )
    if memory_of(encoded) > MAX_CONVERSATION_SIZE and len(encoded) > len(stored or b""):
        what = "the conversation's variables are too large to keep"
        raise errors.LimitExceeded.of("max_conversation_size", MAX_CONVERSATION_SIZE, what)
    return encoded
