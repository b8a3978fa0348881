"""That each pin has a wheel takes a registry to tell, so `scripts/pin` checks that."""

import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.hub_process import ROOT


@pytest.mark.parametrize(
    ("system", "machine"), [("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64")]
)
def test_each_platform_has_one_pin_that_fits_for_each_dependency(system, machine):
    platform, pins = {"sys_platform": system, "platform_machine": machine}, {}
    for pin in map(Requirement, (ROOT / "constraints.txt").read_text().splitlines()[1:]):
        if pin.marker is None or pin.marker.evaluate(platform):
            assert pin.name not in pins
            (pins[pin.name],) = (each.version for each in pin.specifier)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for wanted in map(Requirement, group):
            if wanted.name != project["name"]:
                assert pins[canonicalize_name(wanted.name)] in wanted.specifier, wanted
    if (system, machine) == ("darwin", "x86_64"):  # Later ones have no wheel for it.
        assert int(pins["cryptography"].partition(".")[0]) <= 48
