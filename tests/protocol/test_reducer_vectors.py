import msgspec
import pytest

from hub_protocol import Edge, Event, HubError, Node, Workspace, evolve
from hub_protocol.commands import COMMANDS
from hub_protocol.events import EVENT_PAYLOADS
from tests.support.canvas import META, content, run
from tests.support.vectors import cases, each_case


def workspace(listed):
    nodes = msgspec.convert(listed.get("nodes", []), list[Node])
    return Workspace(META, nodes, msgspec.convert(listed.get("edges", []), list[Edge]))


@each_case("reducer")
def test_vector(case):
    state = workspace(case)
    if "error" in case:
        with pytest.raises(HubError) as refusal:
            run(state, **case["command"])
        assert refusal.value.code == case["error"]
        assert (content(state), state.version) == (content(workspace(case)), 0)
        return

    if "command" in case:
        events = run(state, **case["command"])
        assert [{"type": each.type, "payload": each.payload} for each in events] == case["events"]
        assert content(state) == content(workspace(case["after"]))

    replica = workspace(case)
    for version, each in enumerate(case["events"], 1):
        evolve(replica, Event("id", 0, version, "w", each["type"], each["payload"], None, "actor"))
    assert content(replica) == content(workspace(case["after"]))
    assert replica.version == len(case["events"])


def test_the_vectors_cover_every_command_and_every_event():
    accepted = [case for case in cases("reducer") if "command" in case and "events" in case]
    assert {case["command"]["name"] for case in accepted} == set(COMMANDS)
    types = {each["type"] for case in cases("reducer") for each in case.get("events", [])}
    assert types >= set(EVENT_PAYLOADS)
