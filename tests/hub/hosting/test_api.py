import importlib
import pkgutil
import re

import pytest

import hub.api
from hub.api import Extension
from hub.app import Hub
from hub.settings import Settings
from tests.support.hub_process import ROOT

MODULES = [it.name for it in pkgutil.iter_modules(hub.api.__path__) if it.name[0] != "_"]


@pytest.mark.parametrize("name", ["hub.api", *(f"hub.api.{each}" for each in MODULES)])
def test_every_public_name_exists_and_is_in_the_reference(name):
    page = (ROOT / "docs/reference/extensions.md").read_text()
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    module = importlib.import_module(name)
    assert [each for each in module.__all__ if each not in words] == []
    assert all(hasattr(module, each) for each in module.__all__)


def test_a_rule_that_waits_is_refused_where_it_is_declared():
    async def rule(change):
        pass

    with pytest.raises(TypeError, match="must be a plain function"):
        Extension("x").rule()(rule)


async def test_a_job_that_asks_for_no_service_stops_the_start(tmp_path):
    extension = Extension("x")

    @extension.job(every=1)
    async def tidy(folder: str):
        pass

    with pytest.raises(TypeError, match="the parameter folder of"):
        async with Hub(Settings(data=tmp_path), extensions=[extension]):
            pass
