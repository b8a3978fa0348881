import pytest

from hub.workspaces.group_interval import GroupInterval


@pytest.fixture
def interval(monkeypatch):
    monkeypatch.setattr("hub.workspaces.group_interval.time.monotonic", lambda: 0.0)
    return GroupInterval()


def test_the_interval_follows_the_load_within_its_bounds(interval):
    assert interval.seconds(50) == pytest.approx(0.001)
    for _ in range(6):
        interval.note_load(0.95, 0.05)
    assert (interval.seconds(50), interval.seconds(500)) == pytest.approx((0.01, 0.016))
    interval.note_load(0.65, 0.05)
    assert interval.seconds(50) == pytest.approx(0.01)
    interval.note_load(0.2, 0.05)
    assert interval.seconds(50) == pytest.approx(0.008)
    interval.note_load(0.0, 3600)
    assert interval.seconds(50) == pytest.approx(0.001)
