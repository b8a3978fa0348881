from contextlib import nullcontext

import pytest

from hub.api.jobs import Requester
from hub.extensions.tables.messages import MAX_MEMORY_BYTES
from hub.extensions.tables.sheet import Options
from hub.extensions.tables.worker_pool import TableWorkers
from hub_protocol import errors


async def test_a_worker_that_crashes_or_runs_out_of_memory_fails_only_its_file(tmp_path):
    workers, path = TableWorkers(), tmp_path / "table.csv"
    request = Requester("w"), nullcontext(path), Options(), 100_000
    with pytest.raises(errors.InvalidFile, match="could not be read"):
        await workers.parse(*request)
    with path.open("wb") as sparse:
        sparse.truncate(2 * MAX_MEMORY_BYTES)
    with pytest.raises(errors.LimitExceeded, match="max_table_memory_bytes"):
        await workers.parse(*request)
    path.write_text("a,1\nb,2\n")
    assert (await workers.parse(*request)).rows == 2
