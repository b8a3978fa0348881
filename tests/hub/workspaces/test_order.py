import pytest

from hub.workspaces import OrderGate


@pytest.mark.rules("W5")
def test_a_client_that_drops_a_refused_command_is_held_only_until_it_pauses():
    gate = OrderGate()
    gate.shut("first", None, now=0)
    stream = [1.0, 1.95, 2.0, 2.05, 2.1]
    assert all(gate.check("later", None, now) for now in stream)
    assert gate.check("later", None, 2.3) is None
