"""Runs one target under atheris. An input that fails is kept in fuzz/findings/."""

import argparse
import importlib
import logging
import random
import sys
import tempfile
from pathlib import Path

import atheris  # type: ignore[import-not-found, import-untyped, unused-ignore]

from fuzz.mutation import with_another_update, with_another_value

FINDINGS = Path(__file__).with_name("findings")
_SECONDS_PER_INPUT = 20


def _mutate(data: bytes, max_size: int, seed: int) -> bytes:
    chance = random.Random(seed)
    mutation = with_another_value if chance.random() < 0.75 else with_another_update
    if chance.random() < 0.5 and (changed := mutation(data, chance)) != data:
        return changed[:max_size]
    return bytes(atheris.Mutate(data, max_size))


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/fuzz", description=__doc__)
    parser.add_argument("target", choices=["frames", "recovery"])
    parser.add_argument("seconds", type=int)
    arguments = parser.parse_args()
    if arguments.seconds < 1:  # To libFuzzer, 0 means for ever.
        parser.error("seconds must be 1 or more")

    with atheris.instrument_imports(include=["hub", "hub_protocol"]):
        target = importlib.import_module(f"fuzz.{arguments.target}")
    logging.disable(logging.WARNING)
    corpus = Path(tempfile.mkdtemp())
    for number, seed in enumerate(target.seeds()):
        (corpus / str(number)).write_bytes(seed)
    FINDINGS.mkdir(exist_ok=True)
    flags = [
        f"-max_total_time={arguments.seconds}",
        f"-timeout={_SECONDS_PER_INPUT}",
        f"-artifact_prefix={FINDINGS / arguments.target}-",
        "-max_len=16384",
        "-print_final_stats=1",
    ]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], target.check, custom_mutator=_mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
