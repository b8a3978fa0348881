"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

from pydantic import Field

from hub.api import CommaList, ExtensionSettings


class SimulationSettings(ExtensionSettings):
    max_simulations: int = Field(default=2, ge=1)
    spare_simulations: int = Field(default=2, ge=0)
    simulation_timeout: float = Field(default=300.0, gt=0)
    simulation_memory_bytes: int = Field(default=2 * 1024**3, ge=256 * 1024**2)
    simulation_variables: CommaList = Field(default=[])
    max_fmu_bytes: int = Field(default=512 * 1024**2, ge=1)
