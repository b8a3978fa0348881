"""Counting a message's values without decoding it."""

import json

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub_protocol import counting
from hub_protocol.counting import count_json, count_msgpack
from hub_protocol.merging import resolve_edits

TEXTS = st.text('"\\,:[]{}aé', max_size=40)
VALUES = st.recursive(
    st.none() | st.integers(-(2**53), 2**53) | st.floats(allow_nan=False) | TEXTS,
    lambda inner: st.lists(inner, max_size=20) | st.dictionaries(TEXTS, inner, max_size=20),
)


def counted(value):
    """Values, with an empty list or map as two; containers; and entries of maps."""
    if not isinstance(value, list | dict):
        return 1, 0, 0
    items = [*value.values()] if isinstance(value, dict) else value
    own = 1 + (not items), 1, len(value) * isinstance(value, dict)
    return tuple(map(sum, zip(own, *map(counted, items), strict=True)))


@given(VALUES, st.integers(1, 9))
def test_both_codecs_are_counted_alike_wherever_a_block_ends(value, block):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(counting, "_BLOCK", block)
        assert count_json(json.dumps(value, ensure_ascii=False).encode()) == counted(value)
    assert count_msgpack(msgpack.packb(value), 10**6) == counted(value)[0]


@pytest.mark.parametrize("size", [31, 32, 255, 256, 65_536])
def test_long_texts_bytes_and_lists_are_skipped_or_counted_by_their_length(size):
    hidden = b"\x9f" * size
    value = ["\x9f" * size, hidden, msgpack.ExtType(1, hidden), [0] * size, 2**40, -200]
    assert count_msgpack(msgpack.packb(value), 10**6) == 7 + size


def test_a_merge_of_lists_too_long_to_compare_at_once_keeps_both_changes():
    base = [*range(30_000)]
    mine, theirs = [-1, *base[:20_000], *base[20_001:]], [*base[:9], *base[10:], -2]
    edit = {"op": "merge", "path": ["a"], "base": base, "value": mine}
    edits, data = resolve_edits({"a": theirs}, [edit])
    assert data["a"] == [-1, *(n for n in base if n not in (9, 20_000)), -2]
    assert len(edits) == 2
