"""The fuzz targets on their own seeds, with no fuzzer."""

import random
from base64 import b64decode, b64encode

from fuzz import frames, recovery
from fuzz.mutation import with_another_update, with_another_value


def test_every_seed_of_frames_is_taken_and_half_of_one_is_refused():
    seeds = list(frames.seeds())
    assert seeds
    for seed in seeds:
        assert frames.check(seed) == seed.count(frames.SEPARATOR) + 1, seed
        first = seed.partition(frames.SEPARATOR)[0]
        assert frames.check(first[: len(first) // 2]) == 0, seed


def test_every_seed_of_recovery_opens_and_a_change_gets_past_only_a_treated_checksum():
    seeds = list(recovery.seeds())
    assert seeds
    for seed in seeds:
        assert recovery.check(seed), seed
        changed = seed.replace(b'"actor":"ada"', b'"actor":"eve"', 1)
        assert recovery.check(changed) == (seed[0] != recovery.AS_IT_IS), seed


def test_a_mutation_changes_values_and_leaves_keys_alone():
    mutants = {with_another_value(b'{"x":1}', random.Random(seed)) for seed in range(50)}
    assert len(mutants) > 10
    assert all(each.startswith(b'{"x":') and each.endswith(b"}") for each in mutants)


def test_a_mutation_changes_one_byte_of_an_update():
    mutant = with_another_update(b'"%b"' % b64encode(b"x" * 20), random.Random(1))
    update = b64decode(mutant.strip(b'"'), validate=True)
    assert (len(update), update.count(b"x")) == (20, 19)
