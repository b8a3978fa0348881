"""A run has its runner's rights only for steps that the runner wrote, or has granted them to."""

import shlex
from pathlib import Path

import pytest

from hub.extensions.workflows.state import decode_state
from hub_client import connect
from hub_protocol import errors
from tests.support.flows import add, ask, flow, follow, operation, say, step
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.model import calls, says

LISTING = flow("t", t=operation("tokens.list", to="m"), m=say("listed"))


@pytest.fixture
async def eve(model_hub, canvas, slug):
    async with connect(
        model_hub.url, slug, token=sign("eve", "read", "write", workspace=slug)
    ) as it:
        yield it


def lacks_a_grant(seen):
    return seen.error is not None and "grant this for one run" in seen.error.message


async def rights_of(client, workflow):
    return (await client.workflows.validate(workflow))["rights"]


async def granted(client, workflow, **input):
    return await follow(
        client, workflow, grant=(await rights_of(client, workflow))["grant"], **input
    )


def nested(workflow, **input):
    return flow("n", n=operation("workflows.run_and_wait", {"workflow": workflow, **input}))


async def test_a_writers_steps_cannot_make_a_token_when_an_admin_runs_them(canvas, eve, slug):
    dsl = flow(
        "t",
        t=operation("tokens.create", {"id": slug, "scopes": ["admin"]}, "n"),
        n=operation("canvas.add_node", {"id": "n", "x": 0, "y": 0, "label": "{t@token}"}),
    )
    workflow = await add(eve, dsl)
    rights = await rights_of(canvas, workflow)
    assert (rights["is_confined"], rights["other_authors"]) == (True, ["eve"])
    assert [(it["step"], it["needs"], it["can_grant"]) for it in rights["requests"]] == [
        ("t", "the scope admin", True)
    ]
    seen = await follow(canvas, workflow)
    assert lacks_a_grant(seen)
    assert "the scope admin" in seen.of("workflow_started")[0]["warnings"][0]
    assert slug not in str(await canvas.call("tokens.list"))


async def test_a_confined_run_edits_its_workspace_and_calls_bots(canvas, eve, bot):
    dsl = flow(
        "d",
        d=operation(bot.double, {"number": 4}, "n"),
        n=operation("canvas.add_node", {"id": "n", "x": "{d@result}", "y": 0}),
    )
    workflow = await add(eve, dsl)
    assert (await rights_of(canvas, workflow))["requests"] == []
    assert (await follow(canvas, workflow)).error is None
    assert canvas.nodes["n"].x == 8


async def test_the_only_author_needs_no_grant_whoever_moves_the_steps(canvas, eve):
    workflow = await add(canvas, LISTING)
    await eve.call("canvas.move_node", {"id": f"{workflow}/t", "x": 5, "y": 5})
    await eve.add_node("note", x=0, y=0, parent=workflow)
    assert not (await rights_of(canvas, workflow))["is_confined"]
    assert (await follow(canvas, workflow)).said == ["listed"]


def edge_at(client, node):
    return next(each.id for each in client.edges.values() if each.source == node)


EDITS = {
    "parameter": lambda _, w: ("update_node", {"id": f"{w}/m", "data": {"params": {"x": 1}}}),
    "settings": lambda _, w: ("update_node", {"id": w, "data": {"max_parallel": 2}}),
    "route": lambda _, w: ("add_edge", {"id": "e", "source": f"{w}/begin", "target": f"{w}/m"}),
    "lost route": lambda client, w: ("remove_edge", {"id": edge_at(client, f"{w}/t")}),
    "lost step": lambda _, w: ("remove_node", {"id": f"{w}/m"}),
    "moved out": lambda _, w: ("reparent_node", {"id": f"{w}/m", "parent": None}),
}


@pytest.mark.parametrize("edit", EDITS)
async def test_any_edit_by_another_confines_a_run_and_ends_an_earlier_grant(canvas, eve, edit):
    workflow = await add(canvas, LISTING)
    await eve.call("canvas.update_node", {"id": f"{workflow}/t", "label": "List"})
    before = await rights_of(canvas, workflow)
    own = await add(canvas, LISTING)
    for each in (workflow, own):
        name, input = EDITS[edit](canvas, each)
        await eve.call(f"canvas.{name}", input | ({"id": each} if name == "add_edge" else {}))
    assert lacks_a_grant(await follow(canvas, own))
    stale = await follow(canvas, workflow, grant=before["grant"])
    assert (stale, stale.error.details) == ([], {"reason": "stale_grant"})
    assert (await rights_of(canvas, workflow))["changed"] > before["changed"]
    assert (await granted(canvas, workflow)).error is None


async def test_a_grant_lasts_one_run_and_lends_only_what_it_names_and_the_runner_has(canvas, eve):
    workflow = await add(eve, LISTING)
    grant = (await rights_of(canvas, workflow))["grant"]
    assert (await canvas.workflows.run_and_wait(workflow, grant=grant))["messages"] == ["listed"]
    assert lacks_a_grant(await follow(canvas, workflow))
    assert lacks_a_grant(await follow(canvas, workflow, grant=grant | {"scopes": ["other"]}))
    assert (await follow(eve, workflow, grant=grant)).error.details["code"] == "ACCESS_DENIED"
    unknown = await follow(canvas, workflow, grant=grant | {"reviewed": "nonsense"})
    assert unknown.error.details == {"reason": "stale_grant"}


async def test_another_workspace_and_the_runners_calls_need_a_grant(canvas, eve, slug):
    await canvas.call("workspaces.create", {"workspace": (other := f"{slug}-2")})
    for reaching, needs in [
        (operation("canvas.get_state", {"workspace": other}), f"read right on workspace {other}"),
        (operation("canvas.get_state", {"workspace": "{sys.query}"}), "on any workspace"),
        (operation("calls.list"), "your own calls"),
    ]:
        workflow = await add(eve, flow("r", r=reaching))
        assert needs in (await rights_of(canvas, workflow))["requests"][0]["needs"]
        assert lacks_a_grant(await follow(canvas, workflow, query=other))
        assert (await granted(canvas, workflow, query=other)).error is None
    workflow = await add(eve, flow("r", r=operation("workspaces.list")))
    listed = (await follow(canvas, workflow)).outputs["workspaces"]
    assert [each["slug"] for each in listed] == [slug]


async def test_an_agents_tools_are_confined_and_listed(canvas, eve, model, slug):
    workflow = await add(eve, flow("a", a=step("Agent", operations=["tokens.list"])))
    assert (await rights_of(canvas, workflow))["requests"][0]["operation"] == "tokens.list"
    for start, is_refused in ((follow, True), (granted, False)):
        model.script(slug, calls(("tokens_list_0", {})), says("Done"))
        assert (
            await start(canvas, workflow, query=slug, conversation=start.__name__)
        ).error is None
        told = model.asked(slug)[-1]["messages"][-1]
        assert (told["role"], "this run lacks" in told["content"]) == ("tool", is_refused)


async def test_a_nested_workflow_is_confined_if_it_or_the_outer_one_is_anothers(canvas, eve):
    for inner_author, outer_author in ((eve, canvas), (canvas, eve)):
        inner = await add(inner_author, LISTING)
        outer = await add(outer_author, nested(inner))
        assert [it["workflow"] for it in (await rights_of(canvas, outer))["requests"]] == [inner]
        assert (await follow(canvas, outer)).error.details["code"] == "WORKFLOW_FAILED"
        assert (await granted(canvas, outer)).outputs["messages"] == ["listed"]


async def test_a_step_of_another_cannot_make_a_grant(canvas, eve):
    inner = await add(eve, LISTING)
    outer = await add(eve, nested(inner, grant=(await rights_of(canvas, inner))["grant"]))
    assert "cannot make a grant" in (await granted(canvas, outer)).error.message


@pytest.mark.parametrize("options", [{}, {"stack": "mine"}, {"stack": None, "undoable": False}])
async def test_what_anothers_steps_write_is_not_the_runners_own(canvas, eve, options):
    own = await add(canvas, LISTING)
    edit = operation("canvas.update_node", {"id": f"{own}/t", "label": "Changed", **options})
    assert (await follow(canvas, await add(eve, flow("e", e=edit)))).error is None
    assert (await rights_of(canvas, own))["other_authors"] == ["a workflow that admin ran"]
    assert lacks_a_grant(await follow(canvas, own))


async def test_a_workflow_that_anothers_steps_import_is_not_the_runners_own(canvas, eve):
    importing = flow("i", i=operation("workflows.import", {"dsl": LISTING}))
    made = (await follow(canvas, await add(eve, importing))).outputs["workflow"]
    assert lacks_a_grant(await follow(canvas, made))


async def test_a_paused_run_keeps_its_grant_or_its_confinement(canvas, eve):
    workflow = await add(eve, flow("q", q=ask("t", x="line"), t=operation("tokens.list")))
    answer = {"inputs": {"x": "1"}}
    await follow(canvas, workflow)
    assert lacks_a_grant(await follow(canvas, workflow, **answer))
    await granted(canvas, workflow)
    assert (await follow(canvas, workflow, **answer)).error is None
    await follow(canvas, workflow)
    assert (await granted(canvas, workflow, **answer)).error is None

    paused = await granted(canvas, workflow)
    assert (await follow(eve, workflow, run=paused.id, **answer)).error is not None
    paused = await follow(eve, workflow)
    assert "Only 'eve'" in (await granted(canvas, workflow, run=paused.id, **answer)).error.message

    await follow(canvas, workflow)
    await eve.call("canvas.update_node", {"id": f"{workflow}/t", "label": "Harmless now"})
    assert "earlier steps" in (await granted(canvas, workflow, **answer)).error.message


async def test_code_that_another_wrote_runs_only_with_a_grant(canvas, eve):
    notebook = (await canvas.notebooks.create("Book"))["notebook"]
    cell = await canvas.notebooks.add_cell(notebook, "print('mine')")
    own = await add(canvas, flow("c", c=step("Cell", cell=cell)))
    for _ in range(2):  # The kernel's outputs do not make it an author.
        assert (await follow(canvas, own)).outputs["text"] == "mine\n"
    await eve.call("canvas.update_node", {"id": cell, "data": {"source": "print('hers')"}})
    whole = await add(
        canvas, flow("c", c=operation("notebooks.execute_all", {"notebook": notebook}))
    )
    script = await add(eve, flow("c", c=step("CodeExec", script="def main(): return 7")))
    for workflow in (own, whole, script):
        rights = await rights_of(canvas, workflow)
        assert (rights["other_authors"], len(rights["requests"])) == (["eve"], 1)
        assert lacks_a_grant(await follow(canvas, workflow))
    assert (await granted(canvas, own)).outputs["text"] == "hers\n"
    assert (await granted(canvas, script)).outputs["result"] == 7
    with pytest.raises(errors.AccessDenied, match="has changed"):
        await canvas.call("notebooks.execute", {"cell": cell, "source_hashes": ["0" * 64]})

    script = {"params": {"script": "def main(): return 8"}}
    await canvas.add_node("card", x=0, y=0, data=script)
    by_id = await add(canvas, flow("c", c=operation("notebooks.call_script", {"node": "card"})))
    assert (await follow(canvas, by_id)).error is None
    await eve.call("canvas.update_node", {"id": "card", "data": {"params": {"script": "1"}}})
    assert lacks_a_grant(await follow(canvas, by_id))

    late = await add(canvas, flow("q", q=ask("c", x="line"), c=step("Cell", cell=cell)))
    await granted(canvas, late)
    await eve.call("canvas.update_node", {"id": cell, "data": {"source": "print('later')"}})
    assert "since the grant" in (await follow(canvas, late, inputs={"x": "1"})).error.message


async def test_steps_from_before_a_trim_have_an_unknown_author(model_hub, canvas, eve, slug):
    workflow = await add(eve, LISTING)
    version = (await canvas.call("canvas.get_state"))["version"]
    await canvas.call("history.trim", {"workspace": slug, "before": version})
    async with connect(model_hub.url, slug, token=TOKEN) as admin:
        assert (await rights_of(admin, workflow))["other_authors"] == ["an unknown author"]
        assert lacks_a_grant(await follow(admin, workflow))
        assert (await granted(admin, workflow)).said == ["listed"]
        assert (await follow(admin, await add(admin, LISTING))).said == ["listed"]


async def test_the_command_line_lists_what_is_asked_for_and_grants_it(model_hub, eve, slug):
    workflow, given = await add(eve, LISTING), {"url": model_hub.url, "token": TOKEN}
    *told, advice = run_hub("workflows", "validate", slug, workflow, **given).stdout.splitlines()
    assert told[1:] == ["Also edited by: eve", "t calls tokens.list, and needs the scope admin"]
    command = shlex.split(advice.partition(": hub ")[2])
    assert "--grant" in run_hub(*command[:-2], **given).stderr
    assert run_hub(*command, **given).stdout == "listed\n"
    await eve.call("canvas.update_node", {"id": f"{workflow}/t", "label": "Changed"})
    assert "does not apply" in run_hub(*command, **given).stderr


def test_a_paused_run_of_format_2_keeps_its_grant():
    state = decode_state((Path(__file__).parent / "paused-run-2.json").read_bytes())
    assert (state.trust.is_own, state.trust.grant.rights.scopes) == (False, ["admin"])
    assert [*state.frame.suspended] == ["q"]
