"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

import re

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, ValidationInfo, field_validator

from hub.api import CommaList, ExtensionSettings
from hub.extensions.workflows.quotas import Quota


class WorkflowSettings(ExtensionSettings):
    model_url: str | None = None
    model_key: SecretStr | None = None
    model: str | None = Field(default=None, validate_default=True)
    other_models: CommaList = Field(default=[])
    max_model_calls: PositiveInt = 10
    invoke_hosts: CommaList = Field(default=[])
    step_timeout: float = Field(default=600.0, gt=0, le=86_400)
    max_steps: PositiveInt = 100_000
    max_live_runs: PositiveInt = 1000
    max_run_memory: PositiveInt = 512 * 1024**2
    run_retention: PositiveFloat = 30 * 86_400
    max_paused_runs: PositiveInt = 50_000
    max_paused_run_bytes: PositiveInt = 2 * 1024**3
    max_recorded_runs: PositiveInt = 50_000
    max_recorded_run_bytes: PositiveInt = 2 * 1024**3
    max_conversations: PositiveInt = 250_000
    max_conversation_bytes: PositiveInt = 2 * 1024**3
    run_workspace_share: float = Field(default=0.25, gt=0, le=1)

    def quota(self, name: str) -> Quota:
        return Quota(name, getattr(self, name), self.run_workspace_share)

    @field_validator("model_url")
    @classmethod
    def _check_model_url(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[^\s/@]+(/\S*)?", url):
            raise ValueError("write it as https://host/v1, and put the key in HUB_MODEL_KEY")
        return url

    @field_validator("model_key")
    @classmethod
    def _check_model_key(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not re.fullmatch(r"\s*[!-~]+\s*", key.get_secret_value()):
            raise ValueError("it must be ASCII, without spaces")
        return key and SecretStr(key.get_secret_value().strip())

    @field_validator("model")
    @classmethod
    def _check_model(cls, model: str | None, info: ValidationInfo) -> str | None:
        if "model_url" in info.data and (model is None) != (info.data["model_url"] is None):
            raise ValueError("set both HUB_MODEL_URL and HUB_MODEL, or neither")
        return model

    @field_validator("invoke_hosts")
    @classmethod
    def _check_invoke_hosts(cls, hosts: list[str]) -> list[str]:
        for host in hosts:
            # Not at the top: it loads the HTTP library, which no command should wait for.
            from hub.api.outbound import HostRule

            HostRule.parse(host)
        return hosts
