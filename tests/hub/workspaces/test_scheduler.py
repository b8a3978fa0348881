import asyncio

import pytest

from hub.workspaces.scheduler import GROUPS_PER_TURN, MANY_RUNNING, CommitScheduler


async def test_turns_come_in_order_a_few_to_each_pass_of_the_loop_past_one_given_up():
    turns = CommitScheduler()
    waiting = [asyncio.Future() for _ in range(3 * GROUPS_PER_TURN)]
    for turn in waiting:
        turns.enqueue(turn)
    waiting[0].cancel()
    for passes in (1, 2, 3):
        await asyncio.sleep(0)
        assert [each.done() for each in waiting] == [
            place < passes * GROUPS_PER_TURN for place in range(len(waiting))
        ]
    turns.enqueue(later := asyncio.Future())
    await later


@pytest.mark.parametrize(("load", "is_prompt"), [(0.3, True), (1.0, False)])
async def test_groups_that_are_stuck_slow_the_turns_of_a_busy_hub_and_never_stop_them(
    load, is_prompt
):
    turns = CommitScheduler()
    turns.running = MANY_RUNNING
    turns.interval.note_load(load, 0.05)
    turns.enqueue(turn := asyncio.Future())
    await asyncio.sleep(0)
    assert turn.done() == is_prompt
    await turn
