"""Runs a model's own code, through FMPy. Only a worker imports this."""

import math
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from fmpy.simulation import instantiate_fmu, simulate_fmu
from numpy.typing import NDArray

from hub.api.workers import as_csv
from hub.extensions.simulation import input_signals, structure
from hub.extensions.simulation.describing import attribute, interfaces_of
from hub.extensions.simulation.messages import Curve, Experiment, Series
from hub_protocol import errors
from hub_protocol.operations import invalid_input

MAX_COLUMNS = 1000
MAX_VALUES = 5_000_000

_MAX_CURVES = 8
_MAX_UNIT = 100
_BUCKETS = 120
_DEFAULT_STEPS = 500
_MAX_DEFAULT_SAMPLES = 10_000
_STEPS_IN_A_GAP = 10
_MAX_SERIES_STEPS = 50_000
_FMI_TYPES = {"co-simulation": "CoSimulation", "model-exchange": "ModelExchange"}
_NOT_NUMBERS = ("String", "Binary", "Clock")

Column = NDArray[np.float64]


def solve(
    model: Any, folder: Path, experiment: Experiment, target: Path, on_step: Callable[[float], None]
) -> Series:
    """`folder` has the unpacked archive, and `target` gets the CSV."""
    structural, values = structure.resize(model, experiment.values)
    variables = _variables_to_record(model, experiment.outputs)
    width = sum(math.prod(each.shape or ()) for each in variables)
    if width > MAX_COLUMNS:
        problem = "The model has too many outputs, so choose some with `outputs`"
        raise errors.LimitExceeded.of("max_simulation_outputs", MAX_COLUMNS, problem)
    step, stride = _step_and_stride(model, experiment)
    _check_count((experiment.stop_time - experiment.start_time) / step / stride, width)

    reached, raised = experiment.start_time, list[BaseException | None]()
    # CVode calls the model through ctypes, which would only print the model's errors.
    sys.unraisablehook = lambda unraisable: (
        raised.append(unraisable.exc_value) if not raised else None
    )

    def after_step(time: float, recorder: Any) -> bool:
        nonlocal reached
        if raised:
            raise RuntimeError(str(raised[0]))
        if experiment.kind == "co-simulation":
            if time <= reached:  # FMPy would try the same step for ever.
                raise RuntimeError(f"it discarded the step at {time:g} s")
            steps = (reached - experiment.start_time) / step
            if abs(steps - round(steps)) > 1e-4 or round(steps) % stride:
                del recorder.rows[-2]  # The latest is kept, as it may be the last.
        reached = time
        _check_count(len(recorder.rows), width)
        on_step(time)
        return True

    kind = _FMI_TYPES[experiment.kind]
    try:
        instance = instantiate_fmu(str(folder), model, kind, logger=_log)
        structure.configure(instance, model, structural)
        with redirect_stdout(None):  # FMPy warns of each input that follows no series.
            signals = input_signals.signals_of(experiment)
            if signals is not None and experiment.kind == "model-exchange":
                input_signals.apply_with_time(instance, model, signals)
            result = simulate_fmu(
                str(folder),
                model_description=model,
                fmu_instance=instance,
                fmi_type=kind,
                start_time=experiment.start_time,
                stop_time=experiment.stop_time,
                output_interval=step,
                relative_tolerance=experiment.tolerance,
                start_values=values,
                input=signals,
                output=[each.name for each in variables],
                step_finished=after_step,
            )
    except (errors.HubError, MemoryError):
        raise
    except Exception as error:  # FMPy raises plain exceptions.
        cause = str(raised[0] if raised else error)
        message = f"The model failed: {cause.replace(f'{folder}/', '')[:500]}"
        raise errors.SimulationFailed(message, {"cause": "model"}) from None
    return _series(result, variables, experiment, target)


def _log(*arguments: Any) -> None:
    """FMI 2 and 3 both end on the category and the message."""
    print((arguments[-1] or b"").decode(errors="replace"), file=sys.__stdout__, flush=True)


def _variables_to_record(model: Any, names: list[str] | None) -> list[Any]:
    numbers = {
        each.name: each
        for each in model.modelVariables
        if each.type not in _NOT_NUMBERS and each.name != "time"
    }
    if names is None:
        states = {each.variable.derivative.name for each in model.derivatives}
        outputs = [each for each in numbers.values() if each.causality == "output"]
        return outputs or [each for each in numbers.values() if each.name in states][:MAX_COLUMNS]
    for name in (each for each in names if each not in numbers):
        raise invalid_input(
            [(["outputs"], f"the model has no numeric variable {errors.excerpt(name)}")]
        )
    return [numbers[name] for name in dict.fromkeys(names)]


def _step_and_stride(model: Any, experiment: Experiment) -> tuple[float, int]:
    """The step, and how many steps make one sample.

    In co-simulation the step may be the solver's too, so it is never wider than the model's own.
    Inputs are set once in a step, so each gap of their series gets several.
    """
    span, wanted = experiment.stop_time - experiment.start_time, experiment.interval
    interface = interfaces_of(model)[experiment.kind]
    fixed = float(getattr(interface, "fixedInternalStepSize", None) or 0)
    preferred = float(getattr(model.defaultExperiment, "stepSize", None) or 0)
    step = next(each for each in (fixed, preferred, span / _DEFAULT_STEPS) if 0 < each <= span)
    stride = math.ceil(span / step / _MAX_DEFAULT_SAMPLES)
    if experiment.kind == "model-exchange":
        return wanted or step * stride, 1
    if step != fixed and (gap := input_signals.narrowest_gap(experiment) / _STEPS_IN_A_GAP) < step:
        parts = min(math.ceil(step / gap - 1e-9), math.ceil(_MAX_SERIES_STEPS * step / span))
        step, stride = step / parts, math.ceil(span / step * parts / _MAX_DEFAULT_SAMPLES)
    if wanted is None:
        return step, stride
    if step == fixed:
        return step, max(round(wanted / step), 1)
    stride = math.ceil((wanted := min(wanted, span)) / step - 1e-9) or 1
    return wanted / stride, stride


def _check_count(samples: float, width: int) -> None:
    if samples * (width + 1) > MAX_VALUES:
        problem = "The series is too long, so give a larger `interval` or fewer `outputs`"
        raise errors.LimitExceeded.of("max_simulation_values", MAX_VALUES, problem)


def _series(result: Any, variables: list[Any], experiment: Experiment, target: Path) -> Series:
    time, columns, units = np.asarray(result["time"], float), dict[str, Column](), {}
    for each in variables:
        values = np.asarray(result[each.name], float)
        for index in np.ndindex(*each.shape or ()):
            name = f"{each.name}[{','.join(str(n + 1) for n in index)}]" if index else each.name
            columns[name], units[name] = values[:, *index], attribute(each, "unit") or None
    with target.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_heading, ("time", *columns))) + "\r\n")
        np.savetxt(file, np.column_stack([time, *columns.values()]), "%.15g", ",", "\r\n")

    warnings = [
        f"{name} is not a finite number at {time[np.argmin(np.isfinite(values))]:g} s"
        for name, values in columns.items()
        if not np.isfinite(values).all()
    ][:_MAX_CURVES]
    if time[-1] < experiment.stop_time and not math.isclose(time[-1], experiment.stop_time):
        warnings.append(f"the run ended early, at {time[-1]:g} s")
    return Series(
        samples=len(time),
        columns=["time", *columns],
        units={"time": "s"} | {name: unit[:_MAX_UNIT] for name, unit in units.items() if unit},
        final={"time": _finite(time[-1])} | {name: _finite(it[-1]) for name, it in columns.items()},
        plot=[_curve(it, units[it], time, columns[it]) for it in [*columns][:_MAX_CURVES]],
        warnings=warnings,
    )


def _heading(name: str) -> str:
    return name if name.isidentifier() else as_csv([[name]]).removesuffix("\r\n")


def _curve(name: str, unit: str | None, time: Column, values: Column) -> Curve:
    kept = {0, len(time) - 1}
    for bucket in np.array_split(np.arange(len(time)), min(_BUCKETS, len(time))):
        kept |= {bucket[np.argmin(values[bucket])], bucket[np.argmax(values[bucket])]}
    at = sorted(kept)
    return Curve(
        name, unit, [float(f"{it:.9g}") for it in time[at]], [_finite(it, 7) for it in values[at]]
    )


def _finite(value: float, digits: int = 15) -> float | None:
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None
