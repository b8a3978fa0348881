"""Runs a command with the project's Node on the path."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support.hub_process import environment


def node_environment(**settings):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return environment(**settings) | {"PATH": path, "PYTHON": sys.executable, "NO_COLOR": "1"}


def run(*command, cwd, variables=None, **settings):
    variables = node_environment(**settings) | (variables or {})
    done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
