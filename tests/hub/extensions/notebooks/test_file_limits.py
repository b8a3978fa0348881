import base64
import json
import random

import psutil
import pytest

from hub_client import connect, errors
from tests.support.hub_process import TOKEN
from tests.support.notebooks import as_file, cell, notebook, sources_in


async def test_a_full_folder_takes_no_more_and_its_files_can_shrink(start_hub):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        large = await canvas.notebooks.import_file(as_file(notebook(cell("#" * 90_000))), name="a")
    hub.stop()
    hub.settings |= {"max_notebook_files": 1, "max_notebook_folder_bytes": 1000}
    async with connect(hub.start().url, "w", token=TOKEN) as canvas:
        second = (await canvas.notebooks.create(sources=[]))["notebook"]
        with pytest.raises(errors.LimitExceeded, match="max_notebook_files"):
            await canvas.notebooks.save(second)

        async def save(size):
            await canvas.update_node(large["cells"][0], data={"source": "#" * size})
            await canvas.notebooks.save(large["notebook"], format=False)

        with pytest.raises(errors.LimitExceeded, match="max_notebook_folder_bytes"):
            await save(150_000)
        await save(50_000)
    assert sources_in((hub.data / "notebooks/w/a.ipynb").read_bytes()) == ["#" * 50_000]
    async with connect(hub.url, "other", token=TOKEN, create=True) as canvas:
        await canvas.notebooks.save((await canvas.notebooks.create(sources=[]))["notebook"])


async def test_a_large_file_is_converted_in_a_worker_and_comes_out_whole(hub, canvas, folder):
    picture = base64.b64encode(random.Random(1).randbytes(600_000)).decode()
    output = {"output_type": "display_data", "metadata": {}, "data": {"image/png": picture}}
    content = as_file(notebook(cell("plot()", outputs=[output])))
    await canvas.notebooks.import_file(content, name="a")
    (saved,) = json.loads((folder / "a.ipynb").read_bytes())["cells"][0]["outputs"]
    assert saved["data"]["image/png"].strip() == picture
    children = psutil.Process(hub.process.pid).children()
    assert any("conversion_worker" in " ".join(each.cmdline()) for each in children)
    with pytest.raises(errors.InvalidFile):
        await canvas.notebooks.import_file(content[:-9], name="cut")
