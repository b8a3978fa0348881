import importlib
import pkgutil
import re

import pytest
from sqlalchemy import Column, MetaData, Table, Text

import hub.api
from hub.api import Extension, SideTables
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


def tidy(folder: str):
    pass


def wants_more(change, tables: SideTables):
    pass


def with_table(extension, *migrations):
    Table("x_rows", metadata := MetaData(), Column("id", Text))
    extension.side_tables(metadata, migrations=migrations)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda it: it.job(every=1)(tidy), "the parameter folder of tidy"),
        (lambda it: it.rule()(wants_more), "A rule can have only settings"),
        (lambda it: it.route("GET", "/state", "canvas.get_node"), "exists already"),
        (lambda it: it.route("GET", "/x", "x.missing"), "which is no operation"),
        (with_table, "no migration of the extension x creates x_rows"),
        (
            lambda it: with_table(it, lambda op: op.drop_table("y")),
            "migration 1 of the extension x",
        ),
    ],
)
async def test_a_wrong_declaration_stops_the_start_and_is_named(tmp_path, mistake, words):
    mistake(extension := Extension("x"))
    with pytest.raises(Exception, match=words):
        async with Hub(Settings(data=tmp_path), extensions=[extension]):
            pass
