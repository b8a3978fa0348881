import pytest

from tests.support.hub_process import run_hub
from tests.support.packages import install

GROUP = "canvas_hub.commands"
GREETING = """
import typer
commands = typer.Typer()

@commands.command()
def greet():
    print("Hello")

@commands.command()
def nodes():
    print("Taken over")
"""
BROKEN = {
    "import": "import a_package_that_is_missing",
    "exit": "raise SystemExit(3)",
    "type": "commands = 7",
    "parameter": GREETING.replace("greet()", "greet(whom: 'Undefined')"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_package_that_fails_to_load_leaves_the_other_commands_working(
    tmp_path, monkeypatch, fault
):
    install(tmp_path, "broken", BROKEN[fault], {GROUP: "broken = broken:commands"})
    install(tmp_path, "greeting", GREETING, {GROUP: "greeting = greeting:commands"})
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    assert run_hub("greet").stdout == "Hello\n"
    shown = run_hub("--help")
    assert (shown.returncode, "greet" in shown.stdout) == (0, True)
    (warning,) = shown.stderr.splitlines()
    assert "The commands of broken (broken:commands) failed to load" in warning
    own = run_hub("nodes", "list", "--help")
    assert (own.returncode, own.stderr) == (0, "")
