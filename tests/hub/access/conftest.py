import pytest

from tests.conftest import backend_of


@pytest.fixture
def start_own(request, start_hub):
    """As `start_hub`, and on a cluster if the shared hubs are."""
    return lambda **options: start_hub(**backend_of(request) | options)
