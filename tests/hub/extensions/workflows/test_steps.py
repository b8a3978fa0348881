import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.extensions.workflows.live_text import LiveText
from hub.extensions.workflows.references import PathResolver, Template
from hub.extensions.workflows.steps.switch import Case
from hub_client import Spoke
from tests.support.flows import assign, flow, run, say, step, switch, text
from tests.support.model import calls, says

ROWS = [{"id": 2, "name": "b", "tags": ["x"]}, {"id": 10, "name": "a", "tags": ["y"]}]
VALUES = {"sys.query": "hi", "env.rows": ROWS, "env.json": '{"a": [1.0, null]}', "out": True}


def read(reference):
    return PathResolver().descend(VALUES.get(reference.name), reference.path)


@pytest.mark.parametrize(
    ("template", "wanted"),
    [
        ("Say {sys.query} now", "Say hi now"),
        ("{{sys.query}} { sys.query }", "hi { sys.query }"),
        ('{"a": {sys.query}}', '{"a": hi}'),
        ("{env.rows[1].name} {env.rows.0.tags[0]} {env.rows[-1].id}", "a x 10"),
        ("{env.json.a[0]}|{env.json.a.1}|{env.rows[5].id}|{env.rows.x}", "1|||"),
        ("{sys.query.__class__}{env.rows.append}{env.rows[0].keys}", ""),
        ("{my-step:1@out} {env.rows[0].tags}", 'true ["x"]'),
    ],
)
def test_a_reference_is_put_in_its_place(template, wanted):
    assert Template(template).render(read) == wanted


@given(st.text("\\{}g<1>$ sys.query@"))
def test_what_is_put_in_stays_text(value):
    assert Template("a {sys.query} b {x@y}").render(lambda _: value) == f"a {value} b {value}"


@given(
    st.lists(st.lists(st.text("ab", min_size=1, max_size=3), max_size=4), min_size=1, max_size=3)
)
async def test_whoever_follows_an_answer_through_its_tries_ends_with_the_last(tries):
    live = LiveText(lambda: None)
    for pieces in tries:
        live.start_again()
        for piece in pieces:
            live.write(piece)
    live.end(has_failed=False)
    assert "".join([news async for news, _ in live.follow()]) == "".join(tries[-1])


@pytest.mark.parametrize(
    ("value", "operator", "wanted", "matches"),
    [
        ("Pump", "contains", "UM", True),
        (None, "not contains", "x", True),
        ("Pump", "start with", "p", True),
        ("Pump", "=", "pump", False),
        (5, "=", "5.0", True),
        (True, "=", "true", True),
        (0, "empty", "", True),
        ("10", ">", "9", True),
        ("b", "≥", "a", True),
        (None, "<", "1", False),
        (2, "!=", "3", True),
        ("x", "", "x", False),
    ],
)
def test_a_case_compares_as_its_file_means(value, operator, wanted, matches):
    test = {"cpn_id": "a@b", "operator": operator, "value": wanted}
    assert (
        Case.model_validate({"items": [test, {"cpn_id": ""}]}).matches(lambda _: value) == matches
    )


@pytest.mark.parametrize(("joining", "matches"), [("and", False), (" AND", False), ("Or", True)])
def test_a_case_joins_its_tests_however_that_is_spelled(joining, matches):
    items = [{"cpn_id": "a@b", "operator": it} for it in ("empty", "not empty")]
    case = Case.model_validate({"items": items, "logical_operator": joining})
    assert case.matches(lambda _: "x") == matches


def test_a_blank_case_matches_nothing():
    for items in ([], [{"cpn_id": "", "operator": "empty"}]):
        assert not Case.model_validate({"items": items}).matches(lambda _: None)


async def test_each_way_to_reshape_data(canvas):
    def lists(operations, query="env.rows", **params):
        return step("ListOperations", query=query, operations=operations, **params)

    def maps(operations, query=("env.rows", "sys.query"), **params):
        return step("DataOperations", query=[*query], operations=operations, **params)

    env = {
        "rows": ROWS,
        "mixed": [2, "b", None, 2.0, True, 1],
        "raw": {"a": "[1, 'x']", "b": "007", "c": "__import__('os')", "d": ["True", "1.5"]},
    }
    cases = [
        (
            step("StringTransform", split_ref="sys.query", delimiters=[".", "*"]),
            ["a", "", "b", "c"],
        ),
        (
            step("StringTransform", method="merge", script="{env.rows.0.tags}!", delimiters="|"),
            "x!",
        ),
        (lists("nth", n=-1), ROWS[1:]),
        (lists("nth", n="3"), []),
        (lists("topN", n=1), ROWS[:1]),
        (lists("tail", n=0), []),
        (lists("sort", sort_by="id", sort_method="DESC"), ROWS[::-1]),
        (lists("sort", "env.mixed"), [None, True, 1, 2, 2, "b"]),
        (lists("drop_duplicates", "env.mixed"), [2, "b", None, True, 1]),
        (lists("filter", "env.mixed", filter={"operator": "=", "value": 2}), [2, 2]),
        (maps("select_keys", select_keys=[{"name": "id"}]), [{"id": 2}, {"id": 10}]),
        (maps("remove_keys", remove_keys=["id", "tags"]), [{"name": "b"}, {"name": "a"}]),
        (
            maps("rename_keys", ["env.rows.0"], rename_keys=[{"old_key": "id", "new_key": "name"}]),
            [{"name": 2, "tags": ["x"]}],
        ),
        (
            maps("filter_values", filter_values=[{"key": "id", "operator": ">", "value": "9"}]),
            ROWS[1:],
        ),
        (
            maps(
                "append_or_update",
                ["env.rows.0"],
                updates=[{"key": "id", "value": "{env.rows.1.id}"}],
            ),
            [ROWS[0] | {"id": 10}],
        ),
        (maps("combine"), {"id": [2, 10], "name": ["b", "a"], "tags": ["x", "y"]}),
        (maps("literal_eval", ["env.raw"]), [env["raw"] | {"a": [1, "x"], "d": [True, 1.5]}]),
        (
            step(
                "VariableAggregator",
                groups=[
                    {"group_name": "result", "variables": [{"value": "env.mixed.2"}, "env.mixed.1"]}
                ],
            ),
            "b",
        ),
    ]
    steps = {f"s{n}": each for n, (each, _) in enumerate(cases)}
    seen = await run(canvas, flow(" ".join(steps), env, **steps), query="a.*b*c")
    outputs = {each["component_id"]: each["outputs"] for each in seen.of("node_finished")}
    assert [outputs[key]["result"] for key in steps] == [wanted for _, wanted in cases]


async def test_assignments_apply_in_order_and_a_wrong_one_changes_nothing(canvas):
    env = {"n": 6, "list": [1], "text": "", "flag": False}
    good = assign(
        *(
            ("env.n", "/=", "4"),
            ("env.list", "append", "env.n"),
            ("env.list", "extend", "env.list"),
        ),
        *(
            ("env.list", "remove_first"),
            ("env.text", "set", "{env.n}"),
            ("env.flag", "set", "true"),
        ),
        ("env.n", "clear"),
        to="bad",
    )
    bad = assign(("env.text", "set", "lost"), ("env.n", "/=", 0), to="m")
    bad["obj"]["params"]["exception_method"] = "comment"
    report = say("{env.n} {env.list} {env.text} {env.flag}: {bad@_ERROR}")
    seen = await run(canvas, flow("good", env, good=good, bad=bad, m=report))
    assert seen.said == ["0 [1.5, 1, 1.5] 1.5 true: env.n cannot be divided by zero"]


async def test_begin_takes_its_inputs_by_their_types_or_from_the_query(canvas):
    dsl = flow("")
    fields = {"n": {"type": "integer", "value": 7}, "o": {"type": "object"}}
    dsl["components"]["begin"] = step("Begin", inputs=fields)
    assert (await run(canvas, dsl, inputs={"o": '{"a": 1}'})).outputs == {"n": 7, "o": {"a": 1}}
    assert (await run(canvas, dsl, query={"n": "2", "x": 1})).outputs == {"n": 2}
    assert (await run(canvas, dsl, inputs={"n": "many"})).error.code == "VALIDATION_ERROR"
    dsl["components"]["begin"] = step("Begin", inputs={"topic": {"type": "line"}})
    assert (await run(canvas, dsl, query="pumps")).outputs == {"topic": "pumps"}


async def test_a_path_reads_a_models_fenced_json_and_keeps_every_digit(canvas):
    answer = '<think>hm</think>\n```json\n{"id": 12345678901234567890, "tags": ["a"]}\n```'
    seen = await run(canvas, flow("m", m=say("{sys.query.id} {sys.query.tags[0]}")), query=answer)
    assert seen.said == ["12345678901234567890 a"]


async def test_an_email_address_is_text_where_a_reference_may_stand(canvas):
    updates = [{"key": "to", "value": "sales@example.org"}, {"key": "n", "value": "begin@row.n"}]
    change = step(
        "DataOperations", query="begin@row", operations="append_or_update", updates=updates
    )
    seen = await run(canvas, flow("d", d=change), inputs={"row": {"n": 1}})
    assert seen.outputs == {"result": [{"n": 1, "to": "sales@example.org"}]}


@pytest.mark.parametrize(("operator", "value"), [("contains", ""), ("end with", ""), (">", "5")])
async def test_a_test_without_a_value_that_fits_matches_nothing(canvas, operator, value):
    dsl = flow("s", s=switch("sys.query", operator, value, "a", "b"), a=say("yes"), b=say("no"))
    assert (await run(canvas, dsl, query="words")).said == ["no"]


async def test_an_iteration_that_is_left_keeps_its_last_pass(canvas):
    dsl = flow(
        "each",
        each=step("Iteration", items_ref="begin@all", outputs={"got": {"ref": "t@result"}}),
        item=step("IterationItem", "t", "each"),
        t=text("{item}", "s", "each"),
        s=switch("item", "=", "b", "out", parent="each"),
        out=step("ExitLoop", parent="each"),
    )
    assert (await run(canvas, dsl, inputs={"all": [*"abc"]})).outputs == {"got": ["a", "b"]}


async def test_an_agent_is_told_all_of_a_reply_that_has_a_field_named_result(canvas, model, slug):
    spoke = Spoke(name := slug.replace("-", ""))

    @spoke.query()
    async def measure() -> dict:
        return {"result": "a hash", "final": 1.5}

    await canvas.serve(spoke)
    model.script(slug, calls((f"{name}_measure_0", {})), says("Done"))
    await run(canvas, flow("a", a=step("Agent", operations=[f"{name}.measure"])), query=slug)
    assert model.asked(slug)[-1]["messages"][-1]["content"] == '{"result": "a hash", "final": 1.5}'
