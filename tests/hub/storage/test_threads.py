import asyncio
import threading

import pytest

from hub.storage.threads import Threads


@pytest.fixture
def threads():
    yield (threads := Threads())
    threads.close()


async def test_more_jobs_than_threads_each_get_their_own_result_or_error(threads):
    jobs = [threads.quick(divmod, 100, number) for number in range(200)]
    first, *rest = await asyncio.gather(*jobs, return_exceptions=True)
    assert isinstance(first, ZeroDivisionError)
    assert rest == [divmod(100, number) for number in range(1, 200)]


async def test_a_stuck_job_holds_up_no_other_and_may_be_given_up(threads, caplog):
    release = threading.Event()
    stuck = threads.quick(release.wait)
    assert await threads.quick(len, "abc") == 3
    stuck.cancel()
    release.set()
    await asyncio.to_thread(threads.close)
    assert not caplog.records
    with pytest.raises(RuntimeError, match="closed"):
        threads.quick(len, "")
