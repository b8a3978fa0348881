import json
import re

import pytest
from jsonschema import Draft202012Validator

import hub_client.errors
from hub_protocol import should_reconnect
from hub_protocol.errors import ERRORS
from hub_protocol.schema import protocol_schema
from tests.support.hub_process import ROOT, sign
from tests.support.vectors import cases
from tests.support.wire import command, dial, request

SPECIFICATION = (ROOT / "protocol/README.md").read_text()
SCHEMA = json.loads((ROOT / "protocol/schema/hub.v1.json").read_text())


def validator(name):
    return Draft202012Validator({"$defs": SCHEMA["$defs"], "$ref": f"#/$defs/{name}"})


def test_the_schema_is_current():
    Draft202012Validator.check_schema(SCHEMA)
    assert protocol_schema() == SCHEMA, "run scripts/schema"


def test_the_schema_agrees_with_the_vectors():
    for case in cases("reducer"):
        if case.get("error") in ("VALIDATION_ERROR", "UNKNOWN_COMMAND"):
            is_nested_batch = case["command"]["name"] == "batch"
            depends_on_the_state = "I5" in case["rules"]
            assert (
                is_nested_batch
                or depends_on_the_state
                or not validator("CanvasCommand").is_valid(case["command"])
            )
        elif "command" in case:
            validator("CanvasCommand").validate(case["command"])
            for event in case.get("events", []):
                validator("CanvasEvent").validate(event)


async def test_the_schema_accepts_every_kind_of_frame_in_a_real_conversation(hub, slug):
    token = sign("ada", "read", "write", lasts=600, scopes=["spoke:talk"])
    operations = [{"name": "talk.on", "type": "subscription"}]
    value = {"type": "call.responded", "requestId": f"{slug}-3", "output": {"data": 1}}
    exchanges = [
        ({"type": "hello", "token": token, "create": True, "name": "Ada"}, 2),
        (command("add_node", {"id": "a"}, id="c1"), 1),
        (command("add_node", {"id": "a"}, id="c1", round=0), 1),
        (command("add_node", {"id": "a"}, expected_version=0), 1),
        ({"type": "presence", "state": {"x": 1}}, 1),
        ({"type": "signal", "name": "progress", "payload": 0.5}, 1),
        ({"type": "ping"}, 1),
        ({"type": "auth", "token": token}, 1),
        ({"type": "resync"}, 2),
        (request("spokes.register", {"operations": operations}), 2),
        (request("no.such"), 1),
        (request("talk.on", id=value["requestId"], window=100), 1),
        *[(value, 1)] * 15,
        (value, 2),
        ({"type": "call.credit", "requestId": value["requestId"], "count": 1}, 0),
        ({"type": "call.aborted", "requestId": value["requestId"]}, 2),
        ({"type": "auth", "token": "wrong"}, 1),
    ]
    wire = await dial(hub, slug)
    seen = set()
    for frame, replies in exchanges:
        validator("ClientFrame").validate(frame)
        await wire.send(frame)
        for _ in range(replies):
            validator("HubFrame").validate(reply := await wire.receive())
            seen.add(reply["type"])
    assert len(seen) == len(SCHEMA["$defs"]["HubFrame"]["oneOf"])


def test_every_rule_is_cited_and_every_citation_is_a_rule():
    rules = re.findall(r"^- \*\*([A-Z]\d+)\.\*\*", SPECIFICATION, re.MULTILINE)
    cited = {
        rule
        for name in ("reducer", "sync", "tables")
        for case in cases(name)
        for rule in case["rules"]
    }
    for path in (ROOT / "tests").rglob("test_*.py"):
        for arguments in re.findall(r"^@pytest.mark.rules\((.*)\)", path.read_text(), re.MULTILINE):
            cited.update(re.findall(r"\w+", arguments))
    assert sorted(rules) == sorted(cited)


@pytest.mark.rules("X1")
def test_the_table_of_errors_is_true():
    rows = re.findall(r"^\| `([A-Z_]+)` \| (yes|no) \| (\d+) \| (\d+) \|", SPECIFICATION, re.M)
    assert {
        code: (again == "yes", int(close), int(status)) for code, again, close, status in rows
    } == {
        code: (error.retryable, error.close_code, error.http_status)
        for code, error in ERRORS.items()
    }


def test_the_sdk_offers_every_error():
    assert {each.__name__ for each in ERRORS.values()} <= {*hub_client.errors.__all__}


@pytest.mark.rules("F4")
def test_a_close_code_says_whether_to_reconnect():
    assert all(map(should_reconnect, [1000, 1001, 1006, 1011, 1012, 4000, 4399]))
    assert not any(map(should_reconnect, [1002, 1003, 1007, 1008, 1009, 4400, 4999]))
