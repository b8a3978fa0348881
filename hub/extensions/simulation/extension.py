"""What the simulation extension declares."""

from hub.api import Extension
from hub.extensions.simulation.catalogue import Catalogue
from hub.extensions.simulation.models import models
from hub.extensions.simulation.running import running
from hub.extensions.simulation.settings import SimulationSettings
from hub.extensions.simulation.staleness import Staleness
from hub.extensions.simulation.workers import Caps, Workers

# A result goes stale by what a table holds once that extension's rule has done its work.
extension = Extension("simulation", after=["tables"])
extension.include(models, running)
extension.settings(SimulationSettings)
extension.event_type("FmuUploaded", "SimulationCompleted")
extension.event_rule(Staleness())


@extension.service
def workers(settings: SimulationSettings) -> Workers:
    return Workers(
        Caps(
            at_once=settings.max_simulations,
            seconds=settings.simulation_timeout,
            memory=settings.simulation_memory_bytes,
            max_unpacked=settings.max_fmu_bytes,
            variables=settings.simulation_variables,
        )
    )


extension.service(Catalogue)
