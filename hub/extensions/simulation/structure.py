"""Sets a model's structural parameters, which size its arrays. Only a worker imports this."""

import math
from typing import Any

from fmpy.simulation import apply_start_values

from hub_protocol.values import JsonObject


def resize(model: Any, values: JsonObject) -> tuple[JsonObject, JsonObject]:
    """Gives FMPy's description its new shapes. Returns the structural values, and the others."""
    names = {it.name for it in model.modelVariables if it.causality == "structuralParameter"}
    if not (structural := {name: it for name, it in values.items() if name in names}):
        return {}, values
    for variable in model.modelVariables:
        variable.shape = tuple(
            int(structural.get(each.variable.name, length)) if each.variable else length
            for each, length in zip(variable.dimensions, variable.shape, strict=True)
        )
    model.numberOfContinuousStates = sum(math.prod(it.variable.shape) for it in model.derivatives)
    model.numberOfEventIndicators = sum(
        math.prod(it.variable.shape) for it in model.eventIndicators
    )
    return structural, {name: it for name, it in values.items() if name not in names}


def configure(instance: Any, model: Any, structural: JsonObject) -> None:
    if not structural:
        return
    try:
        instance.enterConfigurationMode()
        apply_start_values(instance, model, structural)
        instance.exitConfigurationMode()
    except Exception as error:  # FMPy raises plain exceptions.
        names = ", ".join(structural)
        raise RuntimeError(f"it refused the structural parameter {names}: {error}") from None
