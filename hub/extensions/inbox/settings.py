"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

from email.utils import parseaddr
from typing import Literal

from pydantic import Field, SecretStr, ValidationInfo, field_validator

from hub.api import ExtensionSettings


class InboxSettings(ExtensionSettings):
    smtp_host: str | None = None
    smtp_port: int | None = Field(default=None, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_username: str | None = None
    smtp_password: SecretStr | None = None
    smtp_from: str | None = Field(default=None, validate_default=True)

    @field_validator("smtp_from")
    @classmethod
    def _with_a_host(cls, sender: str | None, info: ValidationInfo) -> str | None:
        if info.data.get("smtp_host") and "@" not in parseaddr(sender or "")[1]:
            raise ValueError("HUB_SMTP_HOST needs a sender, such as hub@example.org")
        return sender
