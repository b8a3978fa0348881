from tests.support.wire import join


async def test_a_view_that_is_too_large_is_refused_and_the_last_one_stays(hub, slug):
    wire, usual = await join(hub, slug), [f"{number:036}" for number in range(1000)]
    await wire.call("canvas.set_view", {"folded": usual})
    error = await wire.failure("canvas.set_view", {"folded": [each * 3 for each in usual]})
    assert error["details"]["limit"] == "max_folded_bytes"
    assert (await wire.call("canvas.get_view"))["folded"] == usual
