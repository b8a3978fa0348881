"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

from urllib.parse import urlsplit

from pydantic import Field, PositiveFloat, SecretStr, ValidationInfo, field_validator

from hub.api import CommaList, ExtensionSettings
from hub_protocol.addresses import is_local


class AccountSettings(ExtensionSettings):
    session_lifetime: PositiveFloat = 30 * 86_400
    oidc_issuer: str | None = None
    oidc_client_id: str | None = Field(default=None, validate_default=True)
    oidc_client_secret: SecretStr | None = None
    oidc_name: str = "single sign-on"
    oidc_scopes: CommaList = ["openid", "email", "profile"]  # noqa: RUF012
    oidc_allowed_domains: CommaList = []  # noqa: RUF012
    oidc_allowed_groups: CommaList = []  # noqa: RUF012
    oidc_groups_claim: str = "groups"

    @field_validator("oidc_issuer")
    @classmethod
    def _over_tls(cls, url: str | None) -> str | None:
        if url is not None and urlsplit(url).scheme != "https" and not is_local(url):
            raise ValueError("write it like https://login.example.org")
        return url

    @field_validator("oidc_client_id")
    @classmethod
    def _with_an_issuer(cls, id: str | None, info: ValidationInfo) -> str | None:
        if (id is None) != (info.data.get("oidc_issuer", id) is None):
            raise ValueError("set both it and HUB_OIDC_ISSUER, or neither")
        return id
