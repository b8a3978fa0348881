"""Python cells as ruff formats them. It blocks."""

import json
import re
import subprocess
import time

from hub_protocol.outputs import joined
from hub_protocol.values import JsonObject

_SECONDS = 10.0
# IPython runs `ls -l` as a command, and ruff would make a subtraction of it.
_COMMAND = re.compile(r"\s*[a-z]+ +[-/*]\S[^\n]*\s*")


def formatted(sources: list[str]) -> list[str]:
    """One that ruff cannot read stays as it is, and so does what is left when time is up."""
    from ruff import find_ruff_bin

    command = [find_ruff_bin(), "format", "--isolated", "--no-cache", "--stdin-filename", "a.ipynb"]
    deadline = time.monotonic() + _SECONDS

    def attempt(part: list[str]) -> list[str]:
        if not part or (left := deadline - time.monotonic()) <= 0:
            return part
        # As a notebook, so that it knows magics and adds no line break at the end.
        empty: JsonObject = {
            "cell_type": "code",
            "metadata": {},
            "outputs": [],
            "execution_count": None,
        }
        cells = [empty | {"source": each} for each in part]
        notebook = {"nbformat": 4, "nbformat_minor": 4, "metadata": {}, "cells": cells}
        try:
            given = json.dumps(notebook).encode()
            done = subprocess.run(
                command, input=given, capture_output=True, timeout=left, check=True
            )
            return [joined(cell["source"]) for cell in json.loads(done.stdout)["cells"]]
        except (subprocess.SubprocessError, ValueError):
            half = len(part) // 2
            return [*attempt(part[:half]), *attempt(part[half:])] if half else part

    return [
        old if _COMMAND.fullmatch(old) else new.removesuffix("\r")
        for old, new in zip(sources, attempt(sources), strict=True)
    ]
