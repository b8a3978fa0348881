"""Steps that other extensions provide, and steps that need an extension that is disabled."""

import jsonschema_rs
import pytest

from hub_client import connect
from tests.conftest import backend_of
from tests.hub.extensions.workflows import tickets
from tests.support.flows import add, flow, follow, run, say, step
from tests.support.hub_process import TOKEN, HubProcess, sign


@pytest.fixture(scope="module")
def tickets_hub(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tickets")
    (metadata := folder / "installed" / "tickets-1.dist-info").mkdir(parents=True)
    (metadata / "METADATA").write_text("Name: tickets\nVersion: 1\n")
    entry_point = f"[canvas_hub.extensions]\ntickets = {tickets.__name__}:extension\n"
    (metadata / "entry_points.txt").write_text(entry_point)
    process = HubProcess(
        folder,
        variables={"PYTHONPATH": str(metadata.parent)},
        disabled_extensions="documents,notebooks",
        **backend_of(request),
    )
    try:
        yield process.start()
        assert process.stop() == 0
        assert "Traceback" not in process.log
    finally:
        process.kill()


@pytest.fixture
async def canvas(tickets_hub, slug):
    async with connect(tickets_hub.url, slug, token=TOKEN, create=True) as client:
        yield client


async def components(client):
    return {it["name"]: it for it in (await client.call("workflows.components"))["components"]}


async def problems(client, dsl):
    imported = await client.call("workflows.import", {"dsl": dsl})
    return [(each["severity"], each["kind"]) for each in imported["problems"]]


async def test_a_provided_step_is_listed_with_its_operations_input_as_its_form(canvas):
    listed = await components(canvas)
    ticket = listed["CreateTicket"]
    assert (ticket["title"], ticket["description"]) == ("New ticket", "Put a ticket on the board.")
    assert listed["Deploy"]["description"] == "Deploy what is done."
    form = ticket["schema"]["properties"]["input"]
    assert ([*form["properties"]], form["required"]) == (
        ["title", "timeout", "estimate"],
        ["title"],
    )
    validator = jsonschema_rs.validator_for(ticket["schema"])
    assert validator.is_valid({"input": {"title": "a", "estimate": {"days": 1}}})
    assert not validator.is_valid({"input": {"title": "a", "estimate": {"days": "one"}}})


async def test_a_wrongly_declared_step_is_left_out_and_logged(tickets_hub, canvas):
    assert [*await components(canvas)][-4:] == [
        "VariableAssigner",
        "CreateTicket",
        "Deploy",
        "AskBot",
    ]
    for cause in ("the name message is already in use", "$.name", "required field `operation`"):
        assert cause in tickets_hub.log
    assert (await run(canvas, flow("m", m=say("built in")))).said == ["built in"]


async def test_a_provided_step_runs_its_own_operation_as_the_runner(tickets_hub, canvas, slug):
    input = {"title": "Fix {sys.query}", "timeout": "soon", "estimate": {"days": 2}}
    dsl = flow(
        "t",
        t=step("createticket", "m", input=input, operation="tickets.deploy"),
        m=say("{t@id} by {t@author}"),
    )
    workflow = await add(canvas, dsl)
    async with connect(tickets_hub.url, slug, token=sign("ada", "read", "write")) as ada:
        assert (await follow(ada, workflow, query="it")).said == ["ticket by ada"]
    node = await canvas.call("canvas.get_node", {"id": "ticket"})
    assert (node["node"]["label"], node["node"]["data"]) == (
        "Fix it",
        {"timeout": "soon", "days": 2},
    )


async def test_a_provided_step_needs_the_rights_of_its_operation(tickets_hub, canvas, slug):
    workflow = await add(canvas, flow("d", d=step("Deploy")))
    async with connect(tickets_hub.url, slug, token=sign("ada", "read", "write")) as ada:
        assert (await follow(ada, workflow)).error.details["code"] == "ACCESS_DENIED"
    assert (await follow(canvas, workflow)).outputs == {"result": "deployed"}


async def test_a_provided_step_is_validated_against_its_operation(canvas):
    assert await problems(canvas, flow("t", t=step("CreateTicket"))) == [("error", "wiring")]
    assert await problems(canvas, flow("a", a=step("AskBot"))) == [("error", "unknown_operation")]


@pytest.mark.parametrize(
    ("needing", "extension"),
    [
        (step("Retrieval"), "documents"),
        (step("Cell", cell="c"), "notebooks"),
        (step("CodeExec", script="def main(): pass"), "notebooks"),
    ],
)
async def test_a_step_names_the_disabled_extension_that_it_needs(canvas, needing, extension):
    dsl = flow("s", s=needing)
    assert await problems(canvas, dsl) == [("warning", "unknown_operation")]
    error = (await run(canvas, dsl, query="x")).error
    assert error.details["code"] == "OPERATION_NOT_FOUND"
    assert f"needs the {extension} extension" in error.message
