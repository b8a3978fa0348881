from hub_client import connect
from tests.support.hub_process import TOKEN
from tests.support.models import fmu


async def test_a_result_goes_stale_while_the_extension_is_disabled(start_hub):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        model = (await canvas.simulation.upload(fmu()))["model"]
        result = (await canvas.simulation.run(model))["node"]
    hub.stop()
    hub.settings["disabled_extensions"] = "simulation"
    hub.start()
    async with connect(hub.url, "w", token=TOKEN) as canvas:
        await canvas.update_node(model, data={"values": {"volume": "5 l"}})
        await canvas.update_node(result, data={"stale": False})
        data = canvas.nodes[result].data
        assert (data["stale"], data["changed"]) == (True, ["volume"])
