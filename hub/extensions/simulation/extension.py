"""FMI models, whose values come from the rows of tables."""

from collections.abc import AsyncIterator
from contextlib import aclosing

from hub.api import Extension
from hub.extensions.simulation import choosing, exporting, models, results, running, sweeping
from hub.extensions.simulation.model_reader import ModelReader
from hub.extensions.simulation.runner import ModelRunner
from hub.extensions.simulation.settings import SimulationSettings
from hub.extensions.simulation.staleness import StalenessRule

# Whether a result is stale depends on what a table holds after that extension's rule has run.
extension = Extension("simulation", after=["tables"])
extension.include(
    models.operations,
    choosing.operations,
    running.operations,
    sweeping.operations,
    exporting.operations,
)
extension.settings(SimulationSettings)
extension.event_type(models.UPLOADED, results.COMPLETED)
extension.event_rule(StalenessRule())


@extension.service
async def model_runner(settings: SimulationSettings) -> AsyncIterator[ModelRunner]:
    async with aclosing(ModelRunner(settings)) as runner:
        yield runner


extension.service(ModelReader)
