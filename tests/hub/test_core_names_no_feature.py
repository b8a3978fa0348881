"""The core knows nothing of the features, not even by name."""

import re
from pathlib import Path

import pytest

import hub

CORE = ["access", "bus", "calls", "cli", "gateways", "maintenance", "storage", "workspaces"]

# The core has tables and documents of its own: those of SQL, and a canvas's exported `document`.
FEATURE = re.compile(
    r"""pdf|workflow|notebook|kernel|simulat|fmu|agent|documents|document_|Document|/document
    |["']table["']|["']tables[._]|hub_protocol\.tables|TableCell""",
    re.VERBOSE,
)
ALLOWED = [
    "people, bots and agents edit",
    "people and agents edit",
    "payload ->> 'agent_id' AS agent_id",  # A column of a view that a released migration made.
]


def features_in(line):
    for phrase in ALLOWED:
        line = line.replace(phrase, "")
    return FEATURE.findall(line) or FEATURE.findall(line.lower())


@pytest.mark.parametrize("folder", CORE)
def test_no_feature_is_named(folder):
    files = sorted((Path(hub.__file__).parent / folder).rglob("*.py"))
    found = [
        f"{file}:{number}: {line.strip()}"
        for file in files
        for number, line in enumerate([file.name, *file.read_text().splitlines()])
        if features_in(line)
    ]
    assert files
    assert found == []


@pytest.mark.parametrize(
    "line",
    ['call("documents.render")', "# A PDF's page", 'node_type == "table"', "class DocumentRow:"],
)
def test_the_search_finds_a_feature(line):
    assert features_in(line)
