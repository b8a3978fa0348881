from .load.cli import app

app(prog_name="scripts/bench")
