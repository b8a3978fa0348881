"""What an operator can set. Each field is also the variable `HUB_<FIELD>`."""

from pathlib import Path

from pydantic import Field

from hub.api import CommaList, ExtensionSettings


class NotebookSettings(ExtensionSettings):
    notebooks: Path | None = None
    max_notebook_files: int = Field(default=10_000, ge=1)
    max_notebook_folder_bytes: int = Field(default=2 * 1024**3, ge=1)
    kernel_url: str | None = None
    kernel_variables: CommaList = Field(default=[])
    kernel_idle_timeout: float = Field(default=1800.0, ge=0)
    kernel_lease: float = Field(default=120.0, ge=1, le=3600)
    max_kernels: int = Field(default=16, ge=0)
    max_kernels_per_workspace: int | None = Field(default=None, ge=1)
    max_kernels_per_identity: int | None = Field(default=None, ge=1)
