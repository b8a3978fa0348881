import numpy as np
import pytest

from hub_client import table_data


def solution(speed, stop):
    """The pump's pressure at `stop`, by quadrature."""
    time = np.linspace(0, stop, 600_001)
    return np.trapezoid(1e5 * (speed(time) / 150) ** 2 * np.exp((time - stop) / 20) / 20, time)


async def feed(canvas, model, rows, headings, name="speed", **options):
    await canvas.add_node("t", node_type="table", data=table_data(rows, headings))
    return await canvas.simulation.feed_series(model, name, "t", **options)


@pytest.mark.parametrize(("kind", "within"), [("co-simulation", 1e-2), ("model-exchange", 1e-4)])
async def test_an_input_follows_a_ramp_a_jump_and_a_short_peak(canvas, model, kind, within):
    points = [(0, 0), (15, 150), (15, 50), (27, 50), (27.006, 3000), (27.012, 50)]
    rows = [[f"{speed} rad/s", time / 60] for time, speed in points]
    await feed(canvas, model, [*rows, ["-", 9]], ["Shaft", "Time (min)"])
    outcome = await canvas.simulation.run(model, stop_time=30, kind=kind, tolerance=1e-8)
    expected = solution(lambda time: np.interp(time, *zip(*points, strict=True)), 30)
    assert outcome["final"]["pressure"] == pytest.approx(expected, rel=within)
    assert outcome["warnings"] == [
        "speed: its series ends at 27.012 s, and keeps its last value from then on"
    ]


async def test_a_held_series_keeps_the_samples_regular_and_any_cell_makes_it_stale(canvas, model):
    rows = [["0", "0", "off"], ["3,33", "1500", "on"], ["00:00:08", "0", "off"]]
    await feed(canvas, model, rows, ["t [s]", "n [rpm]", "Note"], interpolation="hold")
    outcome = await canvas.simulation.run(model, stop_time=10, interval=1)
    series = await canvas.simulation.series(outcome["result"])
    assert series["time"] == pytest.approx(range(11))
    expected = solution(lambda time: ((time >= 3.33) & (time < 8)) * 50 * np.pi, 10)
    assert series["pressure"][-1] == pytest.approx(expected, rel=1e-4)
    (input,) = outcome["inputs"]
    assert (input["given_unit"], input["time"]["points"], input["span"]) == ("rpm", 3, [0, 8])

    grid = canvas.table("t")
    await grid.set_cell(1, 2, "started")
    await grid.add_column("Flow", before=0)
    await grid.set_cell(0, 0, "5")
    assert not canvas.nodes[outcome["node"]].data["stale"]
    await grid.set_cell(2, "key", "9")
    assert canvas.nodes[outcome["node"]].data["changed"] == ["speed"]


@pytest.mark.parametrize(
    ("rows", "headings", "name", "words"),
    [
        (
            [[1, 1], [0, 2]],
            ["t [s]", "rpm"],
            "speed",
            "'0' in row 2 is earlier than the time above",
        ),
        ([[0, 1], [1, "1 to 2"]], ["t [s]", "rpm"], "speed", "'1 to 2' in row 2 is a range"),
        ([[0, 1]], ["Flow [l/s]", "rpm"], "speed", "wrong dimension"),
        ([[0, 1, 2]], ["t", "A", "B"], "speed", "several columns of values"),
        ([[0, 1]], ["t [s]", "l"], "volume", "only an input can follow"),
    ],
)
async def test_what_is_no_time_series_is_refused_by_row(canvas, model, rows, headings, name, words):
    await feed(canvas, model, rows, headings, name)
    (input,) = await canvas.simulation.check(model)
    assert words in input["problem"]


async def test_an_edge_from_a_whole_table_feeds_nothing_unless_it_says_so(canvas, model):
    await canvas.add_node("t", node_type="table", data=table_data([[0, 1]]))
    await canvas.add_edge("t", model, target_handle="input:speed")
    assert await canvas.simulation.check(model) == []
