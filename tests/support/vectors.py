"""The protocol's vectors, as pytest parameters."""

import json

import pytest

from tests.support.hub_process import ROOT


def cases(name):
    return json.loads((ROOT / "protocol/vectors" / f"{name}.json").read_bytes())["cases"]


def each_case(name):
    return pytest.mark.parametrize("case", cases(name), ids=lambda case: case["name"])
