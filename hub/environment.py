"""What a process that runs users' code is given."""

import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

# Only these are passed on, as nobody can list all the names that secrets go by.
_PASSED = (
    *("PATH", "HOME", "USER", "LOGNAME", "SHELL", "LANG", "LANGUAGE", "TZ", "TMPDIR"),
    *("VIRTUAL_ENV", "CONDA_PREFIX", "LD_LIBRARY_PATH", "SSL_CERT_FILE", "SSL_CERT_DIR"),
    *("JUPYTER_PATH", "JUPYTER_DATA_DIR", "IPYTHONDIR", "MPLCONFIGDIR"),
)
_PASSED_PREFIXES = ("LC_", "XDG_", "PYTHON")
_NICENESS = 10


def environment(more: Collection[str]) -> dict[str, str]:
    return {
        name: value
        for name, value in os.environ.items()
        if name in _PASSED or name.startswith(_PASSED_PREFIXES) or name in more
    }


def give_way(pid: int) -> None:
    """So that a busy process does not slow everyone's edits. It must lead a session of its own."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PGRP, pid, _NICENESS)
        # Linux may share the cores out by session, and then heeds only this.
        Path(f"/proc/{pid}/autogroup").write_text(str(_NICENESS))
