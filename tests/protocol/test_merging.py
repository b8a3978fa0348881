import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub_protocol.edits import apply_edits
from hub_protocol.errors import PathNotFound
from hub_protocol.inverses import Reverser, inverses_of
from hub_protocol.merging import edits_between, resolve_edits
from hub_protocol.text_merging import merge_text
from hub_protocol.values import is_same
from tests.support.edits import op

values = st.recursive(
    st.none() | st.booleans() | st.integers(0, 2) | st.text("ab ", max_size=3),
    lambda inner: (
        st.lists(inner, max_size=5)
        | st.dictionaries(st.sampled_from("jkl"), inner)
        | st.lists(st.sampled_from("wxyz"), unique=True)
        .flatmap(
            lambda ids: st.tuples(*(inner.map(lambda v, id=id: {"id": id, "v": v}) for id in ids))
        )
        .map(list)
    ),
    max_leaves=10,
)
maps = st.dictionaries(st.sampled_from("jkl"), values)
A, B, C = ({"name": name, "test": f"x > {n}"} for n, name in enumerate(("low", "middle", "top")))


def merged(base, mine, theirs):
    return resolve_edits({"v": theirs}, [op("merge", "v", base=base, value=mine)])[1]["v"]


@settings(max_examples=400)
@given(maps, maps)
def test_the_edits_between_two_values_lead_there_and_can_be_taken_back(old, new):
    untouched = json.dumps(old)
    edits = edits_between(old, new)
    after = apply_edits(old, edits)
    assert json.dumps(after) == json.dumps(new)
    (reverser := Reverser(after)).take_back(inverses_of(old, edits))
    assert is_same(reverser.draft.data, old)
    assert (reverser.skipped, json.dumps(old)) == ([], untouched)


@settings(max_examples=300)
@given(values, values)
def test_a_merge_that_changes_nothing_keeps_what_is_there(base, theirs):
    assert json.dumps(merged(base, base, theirs)) == json.dumps(theirs)


@pytest.mark.parametrize(
    ("mine", "theirs", "expected"),
    [
        ([A, B, C, 1], [A, B, C, 2], [A, B, C, 2, 1]),
        ([A, B | {"test": "y"}, C], [B, C], [B | {"test": "y"}, C]),
        ([A, B | {"test": "y"}, C], [C, B, A], [C, B | {"test": "y"}, A]),
        ([A, B | {"test": "y"}, C], [B | {"n": 1}, C], [B | {"test": "y", "n": 1}, C]),
        ([C, A, B], [A, B | {"n": 1}, C, 1], [C, A, B | {"n": 1}, 1]),
        ([A, C], [1, A, B, C], [1, A, C]),
    ],
)
def test_changes_to_a_list_without_ids_follow_their_items(mine, theirs, expected):
    assert merged([A, B, C], mine, theirs) == expected


def test_a_change_to_an_item_that_is_gone_is_refused():
    with pytest.raises(PathNotFound):
        merged([A, B, C], [A, B | {"test": "y"}, C], [A, C])


def test_a_renamed_key_keeps_its_place_and_anothers_change_after_it():
    result = merged({"a": 1, "b": {"v": 1}}, {"z": 1, "b": {"v": 1}}, {"a": 1, "b": {"v": 2}})
    assert [*result.items()] == [("z", 1), ("b", {"v": 2})]


numbers = st.lists(st.integers(0, 300).map(str), min_size=3, max_size=3)


@settings(max_examples=300)
@given(numbers, numbers, numbers)
def test_a_merged_text_has_no_number_that_nobody_wrote(base, mine, theirs):
    texts = ["a = {}; b = {}; c = {}".format(*each) for each in (base, mine, theirs)]
    words = merge_text(*texts).translate({ord(each): " " for each in "[];"}).split()
    assert {word for word in words if word.isdigit()} <= {*mine, *theirs}


@pytest.mark.parametrize("rest", ["", " now"])
@pytest.mark.parametrize(("typed", "more"), [("2", "50"), ("2", ".5"), ("Fre", "nch")])
def test_a_word_that_is_typed_in_two_goes_stays_whole_beside_its_rival(typed, more, rest):
    base, first, second = (f"use {each}{rest}" for each in ("100", typed, typed + more))
    so_far = merge_text(base, first, f"use 105{rest}")
    assert merge_text(first, second, so_far) == f"use 105 [{typed}{more}]{rest}"


FLOW, HEAD = {"key": "Flow", "value": 12}, {"key": "Head", "value": 30}


def test_a_change_never_lands_in_an_unrelated_item_that_has_taken_its_place():
    with pytest.raises(PathNotFound):
        merged([HEAD, FLOW], [HEAD, FLOW | {"value": 13}], [HEAD, {"key": "Speed", "value": 900}])


def test_an_item_of_words_that_was_rewritten_where_it_stands_is_still_that_item():
    first, rewritten = {"role": "user", "say": "First"}, {"role": "system", "say": "Changed"}
    mine = [first | {"role": "assistant"}, FLOW]
    assert merged([first, FLOW], mine, [rewritten, FLOW])[0]["say"] == "Changed"
    with pytest.raises(PathNotFound):
        merged([HEAD, FLOW], [HEAD | {"value": 31}, FLOW], [{"key": "Speed", "value": 9}, FLOW])


def test_a_change_finds_its_item_after_that_has_been_given_an_id():
    theirs = [HEAD | {"id": "h", "value": 31}, FLOW | {"id": "f"}]
    mine = [HEAD, FLOW | {"value": 13}]
    assert merged([HEAD, FLOW], mine, theirs) == [theirs[0], theirs[1] | {"value": 13}]
