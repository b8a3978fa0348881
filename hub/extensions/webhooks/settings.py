"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

from pydantic import Field, PositiveFloat, field_validator

from hub.api import CommaList, ExtensionSettings


class WebhookSettings(ExtensionSettings):
    webhook_hosts: CommaList = Field(default=[])
    webhook_timeout: PositiveFloat = 15.0
    webhook_first_pause: PositiveFloat = 1.0

    @field_validator("webhook_hosts")
    @classmethod
    def _are_hosts(cls, hosts: list[str]) -> list[str]:
        if hosts:  # Or every command would wait for the HTTP library.
            from hub.api.outbound import HostRule

            for each in hosts:
                HostRule.parse(each)
        return hosts
