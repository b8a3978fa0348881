from hub_client import connect
from tests.support.hub_process import TOKEN
from tests.support.models import fmu
from tests.support.waiting import until


async def test_a_model_runs_on_any_node_and_goes_stale_on_all(start_servers, tmp_path):
    nodes = start_servers(2, blobs=tmp_path / "blobs")
    async with (
        connect(nodes[0].url, "w", token=TOKEN, create=True) as here,
        connect(nodes[1].url, "w", token=TOKEN) as there,
    ):
        model, signals = (await here.simulation.upload(fmu()))["model"], here.signals()
        outcome = await there.simulation.run(model)
        assert (await anext(signals)).payload["model"] == model
        assert len((await here.simulation.series(outcome["result"]))["time"]) == 501
        await here.update_node(model, data={"values": {"volume": "5 l"}})
        await until(lambda: there.nodes[outcome["node"]].data["changed"] == ["volume"])
