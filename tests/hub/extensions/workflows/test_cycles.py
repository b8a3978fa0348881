from tests.support.flows import add, ask, assign, flow, follow, run, say, step, switch, text


def counting(to):
    return assign(("env.n", "+=", 1), to=to)


async def test_a_join_in_a_cycle_sees_only_the_branch_of_this_round(canvas):
    group = {"group_name": "it", "variables": ["early@result", "later@result"]}
    dsl = flow(
        "up",
        {"n": 0},
        up=counting("which"),
        which=switch("env.n", "=", 1, "early", "later"),
        early=text("first", "join"),
        later=text("later", "join"),
        join=step("VariableAggregator", "m", groups=[group]),
        m=say("{join@it}", "again"),
        again=switch("env.n", "<", 3, "up"),
    )
    assert (await run(canvas, dsl)).said == ["first", "later", "later"]


async def test_the_way_out_sees_the_last_revision_and_a_join_behind_it_runs_once(canvas):
    dsl = flow(
        "up other",
        {"n": 0},
        other=text("beside", "end"),
        up=counting("review"),
        review=switch("env.n", "<", 3, "revise", "end"),
        revise=text("draft {env.n}", "up"),
        end=say("{revise@result} {other@result}"),
    )
    assert (await run(canvas, dsl)).said == ["draft 2 beside"]


async def test_a_step_that_hangs_on_a_cycle_runs_in_every_round(canvas):
    dsl = flow(
        "up",
        {"n": 0},
        up=counting("aside again"),
        aside=text("round", "m"),
        m=say("{aside@result} {env.n}"),
        again=switch("env.n", "<", 3, "up"),
    )
    assert (await run(canvas, dsl)).said == ["round 1", "round 2", "round 3"]


async def test_a_chat_that_goes_round_through_a_form_has_its_own_history(canvas, model, slug):
    prompts = [{"role": "user", "content": "{q@line}"}]
    dsl = flow(
        "q",
        q=ask("a", line="line"),
        a=step("LLM", "m q", sys_prompt=slug, prompts=prompts),
        m=say("{a@content}"),
    )
    seen = await follow(canvas, workflow := await add(canvas, dsl))
    for line in ("one", "two"):
        await follow(canvas, workflow, seen, inputs={"line": line})
    assert seen.said == ["You said: one", "You said: two"]
    assert [each["content"] for each in model.asked(slug)[-1]["messages"]] == [
        *(slug, '{"line": "one"}', "You said: one", "two")
    ]
