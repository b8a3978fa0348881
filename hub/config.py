"""The core's settings, and the base of an extension's. A field is also `HUB_<FIELD>`."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from hub_protocol import Limits

LogLevel = Literal["debug", "info", "warning", "error"]

ADMIN_TOKEN_FILE = "admin-token"
JWT_SECRET_FILE = "jwt-secret"

# RFC 7518 requires a key as long as the hash.
MIN_SECRET_BYTES = 32

_DEFAULT = Limits()
_MIB, _GIB = 1024**2, 1024**3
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
        raise ValueError(f"{url!r} is not an origin. Write it like https://app.example.org")
    usual_port = {"http": ":80", "https": ":443"}.get(parts.scheme, "")
    return f"{parts.scheme}://{parts.netloc.removesuffix(usual_port)}"


CommaList = Annotated[list[str], NoDecode, BeforeValidator(_split_commas)]


class SettingsError(ValueError):
    """A setting is wrong. The message says which, for the person who started the hub."""


def problems_in(error: ValidationError, flags: Collection[str] = ()) -> str:
    """Names each setting by its variable, or by its flag if it is among `flags`."""
    problems = []
    for problem in error.errors():
        name = str(next(iter(problem["loc"]), ""))
        source = f"--{name.replace('_', '-')}" if name in flags else f"HUB_{name.upper()}"
        problems.append(f"{source}: {problem['msg'].removeprefix('Value error, ')}")
    return "; ".join(problems)


class ExtensionSettings(BaseSettings):
    """Begin the name of each field with the extension's, as all share the prefix `HUB_`."""

    model_config = SettingsConfigDict(
        env_prefix="HUB_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False
    )


class HubSettings(BaseSettings):
    model_config = ExtensionSettings.model_config

    data: Path = Path("hub-data")
    database: SecretStr | None = None
    redis: SecretStr | None = None
    database_writers: PositiveInt = 8
    lock_lease: float = Field(default=5.0, ge=1, le=3600)
    blobs: str | None = None
    host: str = "127.0.0.1"
    port: int = Field(default=8765, ge=0, le=65535)
    public_url: str | None = None
    allowed_hosts: CommaList = []
    allowed_origins: CommaList = []
    log_level: Annotated[LogLevel, BeforeValidator(_lower)] = "info"
    token: SecretStr | None = None
    jwt_secret: SecretStr | None = None
    welcome: bool = True
    disabled_extensions: CommaList = []
    idle_timeout: float = Field(default=30.0, ge=0)
    call_retention: PositiveFloat = 7 * 86_400
    max_recorded_calls: PositiveInt = 250_000
    activity_retention: PositiveFloat = 7 * 86_400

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
    max_values: int = Field(default=_DEFAULT.max_values, ge=1024)

    max_command_seconds: PositiveFloat = 1.5
    max_node_bytes: PositiveInt = 64 * _MIB
    max_workspace_bytes: PositiveInt = 256 * _MIB
    max_history_bytes: PositiveInt = 4 * _GIB
    max_workspace_blob_bytes: PositiveInt = 16 * _GIB
    min_free_bytes: int = Field(default=128 * _MIB, ge=0)
    max_identity_bytes: PositiveInt = 64 * _MIB
    max_owned_workspaces: PositiveInt = 1000
    max_identity_connections: PositiveInt = 3000
    # Without a value, these follow from the process's limits on memory and open files.
    max_loaded_bytes: PositiveInt | None = None
    max_connections: PositiveInt | None = None
    max_workspace_connections: PositiveInt | None = None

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
                raise ValueError(
                    f"write it as {example}, with any special characters "
                    "in the password percent-encoded"
                )
            if info.field_name == "redis" and info.data.get("database", True) is None:
                raise ValueError("it is for a cluster, so give --database or HUB_DATABASE too")
        return url

    @field_validator("blobs")
    @classmethod
    def _a_folder_or_a_bucket(cls, location: str | None, info: ValidationInfo) -> str | None:
        if (
            location is not None
            and "://" in location
            and not re.fullmatch(r"s3://[\w.-]+(/.*)?", location)
        ):
            raise ValueError("write it as a folder's path, or as s3://bucket/prefix")
        if location is not None and info.data.get("database", True) is None:
            raise ValueError(
                "it is only for a cluster. A single server keeps blobs in its data folder"
            )
        return location

    @field_validator("public_url")
    @classmethod
    def _an_address(cls, url: str | None) -> str | None:
        parts = urlsplit(url or "http://unset")
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.query:
            raise ValueError("write it like https://hub.example.org")
        return url and url.rstrip("/")

    @field_validator("jwt_secret")
    @classmethod
    def _long_enough(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is not None and len(secret.get_secret_value().encode()) < MIN_SECRET_BYTES:
            raise ValueError(f"it must be at least {MIN_SECRET_BYTES} bytes long")
        return secret

    @field_validator("allowed_origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str]) -> list[str]:
        return [origin if origin == "*" else _origin(origin) for origin in origins]

    @property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, name) for name in Limits.__struct_fields__})
