"""The environment and the limits of a process that runs users' code or reads their files."""

import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

# Only these are passed on, as nobody can list all the names that secrets go by.
_PASSED = (
    "PATH",
    "HOME",
    "USER",
    "LOGNAME",
    "SHELL",
    "LANG",
    "LANGUAGE",
    "TZ",
    "TMPDIR",
    "VIRTUAL_ENV",
    "CONDA_PREFIX",
    "LD_LIBRARY_PATH",
    "SSL_CERT_FILE",
    "SSL_CERT_DIR",
    "JUPYTER_PATH",
    "JUPYTER_DATA_DIR",
    "IPYTHONDIR",
    "MPLCONFIGDIR",
)
_PASSED_PREFIXES = ("LC_", "XDG_", "PYTHON")
_NICENESS = 12


def environment(more: Collection[str]) -> dict[str, str]:
    return {
        name: value
        for name, value in os.environ.items()
        if name in _PASSED or name.startswith(_PASSED_PREFIXES) or name in more
    }


def lower_priority(pid: int, niceness: int = _NICENESS) -> None:
    """So that a busy process does not slow everyone's edits. It must lead a session of its own."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PGRP, pid, niceness)
        # Linux may share the cores out by session, and then heeds only this.
        Path(f"/proc/{pid}/autogroup").write_text(str(niceness))


def limit_memory(max_bytes: int) -> None:
    """Of this process. It also forbids a core dump, which could hold a password."""
    import resource  # Here, as Windows lacks it and the command line imports this module.

    for kind, most in ((resource.RLIMIT_DATA, max_bytes), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError, OSError):  # It is lower already.
            resource.setrlimit(kind, (most, most))
