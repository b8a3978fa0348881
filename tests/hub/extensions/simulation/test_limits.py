import asyncio

import pytest

from hub.extensions.simulation.feeds import MODEL_TYPE, RESULT_TYPE
from hub.extensions.simulation.staleness import StalenessRule
from hub_client import connect, errors
from hub_protocol import AddEdge, AddNode, Batch, Workspace, WorkspaceMeta, anchors, decide, work
from hub_protocol.reducer import apply_change
from hub_protocol.tables import Table
from tests.support import models
from tests.support.hub_process import TOKEN, sign
from tests.support.models import fmu


async def test_a_workspace_that_fills_its_slots_and_its_queue_holds_up_no_other(start_hub):
    hub = start_hub(max_simulations=1)
    async with (
        connect(hub.url, "greedy", token=TOKEN, create=True) as greedy,
        connect(
            hub.url, "other", token=sign("ada", "read", "write", "execute"), create=True
        ) as other,
    ):
        stuck, model = [(await it.simulation.upload(fmu()))["model"] for it in (greedy, other)]
        runs = [
            asyncio.create_task(greedy.simulation.run(stuck, {"ambient": models.HANG}))
            for _ in range(1 + 64 + 1)
        ]
        with pytest.raises(errors.RateLimited, match="max_waiting_simulations_per_workspace"):
            await next(asyncio.as_completed(runs))
        assert (await other.simulation.run(model))["samples"] == 501
        assert sum(each.done() for each in runs) == 1
        for each in runs:
            each.cancel()
        await asyncio.gather(*runs, return_exceptions=True)


def test_the_rule_reads_a_shared_table_once_and_can_be_paused(monkeypatch):
    state, count = Workspace(WorkspaceMeta(slug="w", title="", created_at=0)), 20
    rows = [{"id": f"r{n}", "key": "Flow", "value": 1} for n in range(count)]
    commands = [AddNode(id="t", node_type="table", data={"rows": rows})]
    for n in range(count):
        handles = {"source_handle": f"row:r{n}", "target_handle": "parameter:flow"}
        commands += (
            AddNode(id=f"m{n}", node_type=MODEL_TYPE),
            AddEdge(id=f"e{n}", source="t", target=f"m{n}", **handles),
        )
    for change in decide(state, Batch(commands=commands)):
        apply_change(state, *change)
    results = [
        AddNode(id=f"o{n}", node_type=RESULT_TYPE, data={"model": f"m{n}"}) for n in range(count)
    ]
    changes, tables, produced = decide(state, Batch(commands=results)), [], []

    class Counted(Table):
        def __init__(self, data):
            tables.append(data)
            super().__init__(data)

    monkeypatch.setattr(anchors, "Table", Counted)
    monkeypatch.setattr(work, "_hook", produced.append)
    StalenessRule().amend(state, changes, is_reversal=False)
    assert (len(tables), [*filter(None, produced)]) == (1, [len("flow")] * count)
