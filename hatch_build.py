"""Puts the browser app into the wheel, so that installing needs no Node."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BrowserBuild(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        runpy.run_path(str(Path(self.root, "clients/browser/build.py")))["build"]()
        if version == "standard" and (static := Path(self.root, "hub/static")).exists():
            build_data["force_include"][str(static)] = "hub/static"  # Git ignores it.
