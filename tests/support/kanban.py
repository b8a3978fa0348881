"""The example extension, installed as a user would install it."""

import subprocess
import sys

from tests.support.hub_process import ROOT


def install(folder):
    """Variables under which the `hub` command finds it."""
    flags = "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"
    command = [sys.executable, "-m", "pip", "install", *flags, "--target", folder]
    done = subprocess.run([*command, ROOT / "examples/kanban"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {"PYTHONPATH": str(folder)}
