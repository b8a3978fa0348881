"""The time series of a run, as FMPy takes them. Only a worker imports this."""

import math
from typing import Any

import numpy as np
from fmpy.simulation import Input
from numpy.typing import NDArray

from hub.extensions.simulation.messages import Experiment, TimeSeries

Column = NDArray[np.float64]


def signals_of(experiment: Experiment) -> Any:
    """One table for all inputs. A time that stands twice is an event, at which the solver stops."""
    if not experiment.series:
        return None
    start, stop = experiment.start_time, experiment.stop_time
    knots = np.unique(
        np.concatenate([[start, stop], *(it.time for it in experiment.series.values())])
    )
    knots = knots[(start <= knots) & (knots <= stop)]
    sides = {
        name: np.column_stack([_at(each, knots, "left"), _at(each, knots, "right")])
        for name, each in experiment.series.items()
    }
    kept = np.ones((len(knots), 2), bool)
    if experiment.kind == "co-simulation":  # CVode could step over a peak, so it stops at each.
        kept[:, 0] = np.any([it[:, 0] != it[:, 1] for it in sides.values()], axis=0)
    kept[0], kept[-1] = (False, True), (True, False)
    # No variable's name is blank.
    signals = np.zeros(int(kept.sum()), [(name, float) for name in (" ", *sides)])
    signals[" "] = np.column_stack([knots, knots])[kept]
    for name, values in sides.items():
        signals[name] = values[kept]
    return signals


def apply_with_time(instance: Any, model: Any, signals: Any) -> None:
    """FMPy's CVode sets the time for each evaluation, but leaves the inputs as they were."""
    inputs, set_time = Input(instance, model, signals), instance.setTime

    def set_time_and_inputs(time: float) -> None:
        set_time(time)
        inputs.apply(time, discrete=False)

    instance.setTime = set_time_and_inputs


def narrowest_gap(experiment: Experiment) -> float:
    """Between two points of a series that changes gradually. A jump is an event instead."""
    gaps = (np.diff(each.time) for each in experiment.series.values() if not each.is_held)
    return min((float(it[it > 0].min()) for it in gaps if it.any()), default=math.inf)


def _at(series: TimeSeries, times: Column, side: Any) -> Column:
    """Its values just before or just after these times."""
    time, values = np.asarray(series.time), np.asarray(series.values)
    after = np.searchsorted(time, times, side)
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(time) - 1)
    if series.is_held:
        return np.asarray(values[before])
    width = time[after] - time[before]
    share = np.divide(times - time[before], width, out=np.zeros(len(times)), where=width > 0)
    return np.asarray(values[before] * (1 - share) + values[after] * share)
