"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

from pydantic import Field, PositiveFloat, PositiveInt, ValidationInfo, field_validator

from hub.api import ExtensionSettings


class AgentSettings(ExtensionSettings):
    max_activity_entries: PositiveInt = 250_000
    max_activity_bytes_per_workspace: PositiveInt = 64 * 1024**2
    max_activity_bytes_per_identity: PositiveInt = 128 * 1024**2
    agent_offline_after: PositiveFloat = 90.0
    agent_provision_timeout: PositiveFloat = 180.0
    agent_degraded_at: float = Field(default=0.5, gt=0, le=1)
    agent_recovered_below: float = Field(default=0.1, gt=0, le=1, validate_default=True)

    @field_validator("agent_recovered_below")
    @classmethod
    def _below_degraded(cls, rate: float, info: ValidationInfo) -> float:
        if rate > info.data.get("agent_degraded_at", 1):
            raise ValueError("it must not be above HUB_AGENT_DEGRADED_AT")
        return rate
