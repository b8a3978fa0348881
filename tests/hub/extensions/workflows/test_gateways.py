import json
import os
import pty
import subprocess
import sys

from jsonschema import Draft202012Validator

from hub_client import blocking
from tests.support.agents import agent, use
from tests.support.flows import add, ask, flow, say, step
from tests.support.hub_process import TOKEN, environment, run_hub
from tests.support.web import browser

GREETER = flow(
    "hi", hi=say("Hi {sys.query}", "q"), q=ask("m", tips="And?", n="integer"), m=say("Got {q@n}")
)


def test_the_command_line_imports_runs_and_answers(model_hub, slug, tmp_path):
    given = {"url": model_hub.url, "token": TOKEN}
    (file := tmp_path / "Greeter.json").write_text(json.dumps(GREETER), "utf-16")
    assert run_hub("workflows", "import", slug, file, **given).stdout.startswith("Imported Greeter")
    paused = run_hub("run", slug, "greeter", "Ada", **given)
    assert (paused.returncode, paused.stdout, paused.stderr[:11]) == (3, "Hi Ada\n", "And?\nPaused")
    assert run_hub("run", slug, "Greeter", "-i", "n=4", **given).stdout == "Got 4\n"

    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"five\n5\n")
    command = [sys.executable, "-m", "hub", "run", slug, "Greeter"]
    asked = subprocess.run(
        command, env=environment(**given), stdin=terminal, capture_output=True, timeout=60
    )
    os.close(keyboard)
    os.close(terminal)
    assert (asked.returncode, asked.stdout.split()) == (0, [b"Hi", b"Got", b"5"])


async def test_an_agent_runs_one_to_its_end_over_mcp(model_hub, slug):
    async with agent(model_hub) as client:
        assert "workflows_run" in [each.name for each in (await client.list_tools()).tools]
        about = {"workspace": slug}
        about["workflow"] = (await use(client, "workflows_import", **about, dsl=GREETER))[
            "workflow"
        ]
        assert (await use(client, "workflows_run", **about))["question"]["tips"] == "And?"
        assert (await use(client, "workflows_run", **about, inputs={"n": 1}))["messages"] == [
            "Got 1"
        ]


async def test_it_streams_over_http_and_to_a_blocking_client(model_hub, canvas, slug):
    workflow = await add(canvas, GREETER)
    async with browser(model_hub) as web:
        reply = await web.post("/api/workflows/run", json={"workspace": slug, "workflow": workflow})
    *_, last, end = (
        json.loads(line[6:]) for line in reply.text.splitlines() if line[:5] == "data:"
    )
    assert (last["data"]["event"], end["type"]) == ("user_inputs", "call.completed")
    with blocking.connect(model_hub.url, slug, token=TOKEN) as client:
        *_, last = client.workflows.run(workflow, inputs={"n": 2})
    assert last["data"]["outputs"] == {"content": "Got 2"}


async def test_every_kind_of_step_has_a_schema_that_its_first_parameters_fit(canvas):
    for each in (await canvas.call("workflows.components"))["components"]:
        Draft202012Validator(each["schema"]).validate(each["initial"])
        dsl = flow("a", a=step(each["name"], **each["initial"]))
        found = (await canvas.workflows.validate(await add(canvas, dsl)))["problems"]
        wrong = [it for it in found if it["kind"] in ("parameter", "dangling_reference", "wiring")]
        assert len(wrong) == (each["name"] == "Cell")  # Only its user can pick the cell.
