import pytest

from tests.conftest import backend_of


@pytest.fixture
def tight_hub(request, start_hub):
    """Starts a hub with some limits set low."""
    return lambda **settings: start_hub(**settings, **backend_of(request))


def limit_of(answer):
    """The limit that a refusal names, in its details and in its message."""
    assert "limit" in answer.get("details", {}), answer
    limit = answer["details"]["limit"]
    assert limit in answer["message"]
    return limit


def batch_of(name, payloads):
    return {"commands": [{"name": name, "payload": each} for each in payloads]}
