import asyncio

from hub.workspaces.scheduler import GROUPS_PER_TURN, CommitScheduler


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
