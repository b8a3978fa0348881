"""`hub bench`. The harness reads its own flags, and is imported only when it is run."""

from importlib import import_module
from importlib.util import find_spec

import typer

from hub.cli.options import require_posix

PASS_FLAGS_ON = {"allow_extra_args": True, "ignore_unknown_options": True}


def bench(context: typer.Context) -> None:
    """Put a hub under load, measure its latency, and check that nothing was lost."""
    require_posix("hub bench")
    # The flags that every command shares may also stand before it.
    shared = context.obj
    flags = [f"--{name}={shared[name]}" for name in ("url", "token", "data") if shared[name]]
    flags += ["--json=-"] if shared["as_json"] else []
    # The wheel renames the checkout's `bench`, as other packages have that name.
    package = "hub_bench" if find_spec("hub_bench") else "bench"
    import_module(f"{package}.load.cli").app([*flags, *context.args], prog_name="hub bench")
