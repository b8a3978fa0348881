import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.extensions.comments.quotes import CONTEXT_LENGTH, locate
from tests.support.hub_process import ROOT

CASES = json.loads((ROOT / "protocol/vectors/quotes.json").read_text())


def found_in(now, then, start, end):
    before, after = then[max(start - CONTEXT_LENGTH, 0) : start], then[end : end + CONTEXT_LENGTH]
    return locate(now, then[start:end], before, after, start)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_range_is_found_again(case):
    then, now = (case[each].replace("[", "").replace("]", "") for each in ("then", "now"))
    expected = (case["now"].index("["), case["now"].index("]") - 1) if "[" in case["now"] else None
    assert found_in(now, then, case["then"].index("["), case["then"].index("]") - 1) == expected


@given(st.text("ab ", min_size=1, max_size=80), st.data())
def test_a_range_stays_put_in_a_text_that_has_not_changed(text, data):
    start = data.draw(st.integers(0, len(text) - 1))
    end = data.draw(st.integers(start + 1, len(text)))
    assert found_in(text, text, start, end) == (start, end)
