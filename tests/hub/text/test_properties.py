"""Text merges, whatever is typed and in whatever order it arrives."""

import asyncio
import random
from base64 import b64decode, b64encode
from collections import deque

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub_protocol.deltas import Splice, apply_delta, delta_of
from hub_protocol.differences import carried_over, differences
from tests.support.in_process import room
from tests.support.yjs import Typist

texts = st.text("ab \n😀漢é", max_size=24)


def spliced(text, splices):
    return apply_delta(text, delta_of(splices))


@given(texts, texts)
def test_the_differences_lead_from_one_text_to_the_other(old, new):
    assert spliced(old, differences(old, new)) == new


@pytest.mark.parametrize("line", ["word " * 20 + "\n", "x\n", "y "])
def test_a_change_at_each_end_of_a_long_text_is_found(line):
    old = line * 1000 * (1 if len(line) > 2 else 40)
    assert spliced(old, differences(old, f"<{old}>")) == f"<{old}>"


@st.composite
def edits(draw, length, letters):
    bounds = sorted(draw(st.lists(st.integers(0, length), max_size=6)))
    pairs = zip(bounds[::2], bounds[1::2], letters, strict=False)
    return [Splice(start, end, draw(st.sampled_from(["", letter]))) for start, end, letter in pairs]


@settings(max_examples=500)
@given(edits(8, "ABC"), edits(8, "XYZ"))
def test_a_carried_change_keeps_what_either_put_in_and_drops_what_either_took_out(mine, theirs):
    base = "01234567"
    own, other = spliced(base, mine), spliced(base, theirs)
    carried = carried_over(mine, theirs)
    assert all(a.end <= b.start for a, b in zip(carried, carried[1:], strict=False))  # noqa: RUF007
    merged = spliced(other, carried)
    assert sorted(merged) == sorted(
        each for each in {*own, *other} if each.isalpha() or (each in own and each in other)
    )
    for side in (own, other):
        assert [c for c in merged if c in side] == [c for c in side if c in merged]


@pytest.mark.rules("T3")
@pytest.mark.parametrize("seed", range(6))
async def test_typists_and_a_bot_converge_through_any_delays(seed):
    chance = random.Random(seed)
    async with room() as hub:
        await hub.do("bot", "add_node", {"id": "n", "data": {"text": "start 😀"}})
        typists = [(Typist(seed="start 😀"), deque(), deque()) for _ in range(3)]

        async def send(name, payload):
            for event in (await hub.do("someone", name, payload)).events:
                for _, _, inbox in typists if event.type == "TextEdited" else ():
                    inbox.append(event.payload["update"])

        for _ in range(400):
            typist, outbox, inbox = chance.choice(typists)
            words = "".join(chance.choices("ab 😀漢𠮷\n", k=chance.randrange(4)))
            roll, current = chance.random(), hub.mirror.nodes["n"].data["text"]
            if roll < 0.35:
                at = chance.randint(0, len(typist.text))
                outbox.append(typist.type(at, words, chance.randrange(3)))
            elif roll < 0.65 and outbox:
                await send("edit_text", outbox.popleft())
            elif roll < 0.93:
                for _ in range(min(len(inbox), 4)):
                    typist.take(inbox.popleft())
            elif roll < 0.97:
                start = chance.randint(0, len(current))
                await send("splice_text", {"id": "n", "start": start, "text": words})
            elif hub.mirror.version > 1:
                await send("update_node", {"id": "n", "data": {"text": current[1:] + words}})
        for _, outbox, _ in typists:
            while outbox:
                await send("edit_text", outbox.popleft())
        for typist, _, inbox in typists:
            while inbox:
                typist.take(inbox.popleft())
            assert typist.text == hub.mirror.nodes["n"].data["text"]


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_a_mangled_update_is_refused_or_leaves_a_document_that_still_agrees(seed):
    chance = random.Random(seed)

    async def run():
        async with room() as hub:  # On leaving, it checks each document against its plain text.
            await hub.do("ada", "add_node", {"id": "n", "data": {"text": "a😀b𠮷漢"}})
            typist = Typist(seed="a😀b𠮷漢")
            for _ in range(40):
                payload = typist.type(
                    chance.randint(0, len(typist.text)), "x😀", chance.randrange(2)
                )
                update = bytearray(b64decode(payload["update"]))
                at = chance.randrange(len(update))
                update[at] = (
                    chance.choice([update[at] + 1, update[at] - 1, chance.randrange(256)]) % 256
                )
                for each in (b64encode(update).decode(), payload["update"]):
                    await hub.attempt("ada", "edit_text", payload | {"update": each})
            await hub.do("ada", "splice_text", {"id": "n", "text": "end"})
            assert hub.mirror.nodes["n"].data["text"].endswith("end")

    asyncio.run(run())
