"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

import re
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from hub.access.claims import MIN_SECRET_BYTES
from hub.extensions.workflows.web import HostRule
from hub_protocol import Limits

__all__ = ["Settings"]

LogLevel = Literal["debug", "info", "warning", "error"]

ADMIN_TOKEN_FILE = "admin-token"
JWT_SECRET_FILE = "jwt-secret"

_DEFAULT = Limits()
_URLS = {
    "database": (("postgresql", "postgres"), "postgresql://user:password@host:5432/name"),
    "redis": (("redis", "rediss", "unix"), "redis://:password@host:6379"),
}


def _split_commas(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _origin(url: str) -> str:
    parts = urlsplit(url.lower())
    if not parts.scheme or not parts.hostname or parts.path.strip("/") or "*" in url:
        raise ValueError(f"{url!r} is no origin: write it as https://app.example.org")
    usual_port = {"http": ":80", "https": ":443"}.get(parts.scheme, "")
    return f"{parts.scheme}://{parts.netloc.removesuffix(usual_port)}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="HUB_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    data: Path = Path("hub-data")
    database: SecretStr | None = None
    redis: SecretStr | None = None
    database_writers: PositiveInt = 8
    lock_lease: float = Field(default=5.0, ge=1, le=3600)
    blobs: str | None = None
    pdf_workers: PositiveInt = 2
    pdf_timeout: float = Field(default=60.0, gt=0, le=86_400)
    pdf_memory_bytes: PositiveInt = 2 * 1024**3
    max_document_pages: PositiveInt = 10_000
    model_url: str | None = None
    model_key: SecretStr | None = None
    model: str | None = Field(default=None, validate_default=True)
    other_models: Annotated[list[str], NoDecode, BeforeValidator(_split_commas)] = []
    max_model_calls: PositiveInt = 10
    invoke_hosts: Annotated[list[str], NoDecode, BeforeValidator(_split_commas)] = []
    step_timeout: float = Field(default=600.0, gt=0, le=86_400)
    max_steps: PositiveInt = 100_000
    max_live_runs: PositiveInt = 200
    run_retention: PositiveFloat = 30 * 86_400
    max_recorded_runs: PositiveInt = 10_000
    notebooks: Path | None = None
    kernel_url: str | None = None
    kernel_variables: Annotated[list[str], NoDecode, BeforeValidator(_split_commas)] = []
    kernel_idle_timeout: float = Field(default=1800.0, ge=0)
    kernel_lease: float = Field(default=120.0, ge=1, le=3600)
    max_kernels: int = Field(default=16, ge=0)
    max_simulations: int = Field(default=2, ge=1)
    simulation_timeout: float = Field(default=300.0, gt=0)
    simulation_memory_bytes: int = Field(default=2 * 1024**3, ge=256 * 1024**2)
    simulation_variables: Annotated[list[str], NoDecode, BeforeValidator(_split_commas)] = []
    max_fmu_bytes: int = Field(default=512 * 1024**2, ge=1)
    host: str = "127.0.0.1"
    port: int = Field(default=8765, ge=0, le=65535)
    allowed_hosts: Annotated[list[str], NoDecode, BeforeValidator(_split_commas)] = []
    allowed_origins: Annotated[list[str], NoDecode, BeforeValidator(_split_commas)] = []
    log_level: Annotated[LogLevel, BeforeValidator(_lower)] = "info"
    token: SecretStr | None = None
    jwt_secret: SecretStr | None = None
    welcome: bool = True
    idle_timeout: float = Field(default=30.0, ge=0)
    call_retention: PositiveFloat = 7 * 86_400
    max_recorded_calls: PositiveInt = 250_000
    activity_retention: PositiveFloat = 7 * 86_400
    max_activity_entries: PositiveInt = 250_000
    agent_offline_after: PositiveFloat = 90.0
    agent_provision_timeout: PositiveFloat = 180.0
    agent_degraded_at: float = Field(default=0.5, gt=0, le=1)
    agent_recovered_below: float = Field(default=0.1, gt=0, le=1, validate_default=True)

    max_frame_bytes: int = Field(default=_DEFAULT.max_frame_bytes, ge=1024)
    # Deeper values would come too near Python's recursion limit.
    max_depth: int = Field(default=_DEFAULT.max_depth, ge=4, le=200)
    max_batch_commands: PositiveInt = _DEFAULT.max_batch_commands
    max_frames_per_second: PositiveInt = _DEFAULT.max_frames_per_second
    max_presence_bytes: PositiveInt = _DEFAULT.max_presence_bytes
    max_send_queue_bytes: PositiveInt = _DEFAULT.max_send_queue_bytes
    max_resume_events: int = Field(default=_DEFAULT.max_resume_events, ge=0)
    max_live_calls: PositiveInt = _DEFAULT.max_live_calls
    # An abort goes down the tree by recursion.
    max_call_depth: int = Field(default=_DEFAULT.max_call_depth, ge=1, le=200)
    max_blob_bytes: PositiveInt = _DEFAULT.max_blob_bytes
    hello_timeout: PositiveFloat = _DEFAULT.hello_timeout
    send_timeout: PositiveFloat = _DEFAULT.send_timeout
    heartbeat_interval: PositiveFloat = _DEFAULT.heartbeat_interval

    @field_validator("database", "redis")
    @classmethod
    def _of_the_right_kind(cls, url: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        """No message quotes it, as it may hold a password."""
        if url is not None:
            schemes, example = _URLS[info.field_name or ""]
            try:
                parts = urlsplit(url.get_secret_value())
                hosts = parts.netloc.rpartition("@")[2].split(",")
                # Reading a port checks it. Only PostgreSQL's URL may list several hosts.
                is_right = (
                    parts.scheme in schemes
                    and all(urlsplit(f"//{host}").port != 0 for host in hosts)
                    and (len(hosts) == 1 or info.field_name == "database")
                    and "@" not in parts.path + parts.fragment
                )
            except ValueError:
                is_right = False
            if not is_right:
                raise ValueError(f"write it as {example}, with a password's signs percent-encoded")
            if info.field_name == "redis" and info.data.get("database", True) is None:
                raise ValueError("it is for a cluster, so give --database or HUB_DATABASE too")
        return url

    @field_validator("blobs")
    @classmethod
    def _a_folder_or_a_bucket(cls, place: str | None, info: ValidationInfo) -> str | None:
        if place is not None and "://" in place and not re.fullmatch(r"s3://[\w.-]+(/.*)?", place):
            raise ValueError("write it as a folder's path, or as s3://bucket/prefix")
        if place is not None and info.data.get("database", True) is None:
            raise ValueError("it is for a cluster: a single hub keeps blobs in its data folder")
        return place

    @field_validator("model_url")
    @classmethod
    def _a_base_url(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[^\s/@]+(/\S*)?", url):
            raise ValueError("write it as https://host/v1, and put the key in HUB_MODEL_KEY")
        return url

    @field_validator("model_key")
    @classmethod
    def _fit_for_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not re.fullmatch(r"\s*[!-~]+\s*", key.get_secret_value()):
            raise ValueError("it must be ASCII, without spaces")
        return key and SecretStr(key.get_secret_value().strip())

    @field_validator("model")
    @classmethod
    def _with_its_url(cls, model: str | None, info: ValidationInfo) -> str | None:
        if "model_url" in info.data and (model is None) != (info.data["model_url"] is None):
            raise ValueError("set both HUB_MODEL_URL and HUB_MODEL, or neither")
        return model

    @field_validator("invoke_hosts")
    @classmethod
    def _host_rules(cls, hosts: list[str]) -> list[str]:
        for host in hosts:
            HostRule.parse(host)
        return hosts

    @field_validator("jwt_secret")
    @classmethod
    def _long_enough(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is not None and len(secret.get_secret_value().encode()) < MIN_SECRET_BYTES:
            raise ValueError(f"it must be at least {MIN_SECRET_BYTES} bytes long")
        return secret

    @field_validator("agent_recovered_below")
    @classmethod
    def _below_degraded(cls, rate: float, info: ValidationInfo) -> float:
        if rate > info.data.get("agent_degraded_at", 1):
            raise ValueError("it must not be above HUB_AGENT_DEGRADED_AT")
        return rate

    @field_validator("allowed_origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str]) -> list[str]:
        return [origin if origin == "*" else _origin(origin) for origin in origins]

    @property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, name) for name in Limits.__struct_fields__})
