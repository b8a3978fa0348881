"""Random workflows through a real hub, against a plain model of what must run."""

import random

import pytest

from tests.support.flows import add, ask, flow, follow, step, text


def random_flow(chance):
    """Each step leads only to later ones. A Switch takes its first case, or else the other."""
    keys = [f"s{n}" for n in range(chance.randint(2, 14))]
    steps, taken = {}, {"begin": chance.sample(keys, 2)}
    for at, key in enumerate(keys):
        onward = [each for each in keys[at + 1 :] if chance.random() < 0.35]
        taken[key], kind = onward, chance.random()
        if kind < 0.3:
            cut, is_met = chance.randint(0, len(onward)), chance.random() < 0.5
            test = {"cpn_id": "sys.query", "operator": "empty" if is_met else "not empty"}
            case = {"items": [test], "to": onward[:cut]}
            steps[key] = step("Switch", conditions=[case], end_cpn_ids=onward[cut:])
            taken[key] = onward[:cut] if is_met else onward[cut:]
        else:
            steps[key] = ask(" ".join(onward)) if kind < 0.45 else text(key, " ".join(onward))
    shuffled = dict(chance.sample([*steps.items()], len(steps)))
    settings = {"max_parallel": chance.choice([1, 2, 5])}
    return flow(" ".join(taken["begin"]), None, settings, **shuffled), taken


@pytest.mark.parametrize("seed", range(3))
async def test_each_step_that_is_reached_runs_once_after_all_that_led_to_it(canvas, seed):
    chance = random.Random(seed)
    for _ in range(15):
        dsl, taken = random_flow(chance)
        seen = await follow(canvas, workflow := await add(canvas, dsl))
        while seen.last[0] == "user_inputs":
            await follow(canvas, workflow, seen, inputs={})
        reached = {"begin"}
        for key in taken:
            reached |= {*taken[key]} if key in reached else set()
        assert (seen.last[0], sorted(seen.started)) == ("workflow_finished", sorted(reached))
        at = {(it["event"], it["data"].get("component_id")): n for n, it in enumerate(seen)}
        for key in reached:
            assert all(at["node_finished", key] < at["node_started", to] for to in taken[key])


async def test_any_tangle_of_cycles_comes_to_a_last_event_with_every_route_followed(canvas):
    chance, keys = random.Random(1), [f"s{n}" for n in range(6)]
    for _ in range(25):
        routes = {key: chance.sample(keys, chance.randint(0, 2)) for key in keys}
        steps = {key: text("", " ".join(routes[key])) for key in keys}
        seen = await follow(
            canvas, await add(canvas, flow("s0 s1", None, {"max_steps": 25}, **steps))
        )
        if seen.last[0] == "error":
            assert seen.last[1]["code"] == "LIMIT_EXCEEDED"
        else:
            assert all(to in seen.started for key in seen.started[1:] for to in routes[key])
