import psutil

from hub_client import connect
from tests.support import flows
from tests.support.hub_process import TOKEN
from tests.support.notebooks import (
    as_file,
    cell,
    is_gone,
    notebook,
    run,
    sources_of,
    start,
    status_of,
)
from tests.support.waiting import until


async def test_two_nodes_share_a_kernel_and_a_file_and_one_outlives_the_other(
    start_servers, tmp_path
):
    nodes = start_servers(2, notebooks=tmp_path / "books", blobs=tmp_path / "blobs")
    async with (
        connect(nodes[0].url, "w", token=TOKEN, create=True) as here,
        connect(nodes[1].url, "w", token=TOKEN) as there,
    ):
        book = (await here.notebooks.import_file(as_file(notebook(cell("1", "a"))), name="a"))[
            "notebook"
        ]
        (file := tmp_path / "books/w/a.ipynb").write_bytes(
            as_file(notebook(cell("1", "a"), cell("2", "b")))
        )
        await until(lambda: len(there.nodes) == 3)

        kernel = psutil.Process(
            int((await run(here, book, "import os; value = 5; os.getpid()"))["text"])
        )
        assert (await run(there, book, "print('x' * 2000, value)"))["text"].endswith("x 5\n")
        assert (await there.notebooks.complete(await there.notebooks.add_cell(book, "valu")))[
            "matches"
        ] == ["value"]
        hanging = await start(there, book, "import time; print(1, flush=True); time.sleep(600)")
        await there.notebooks.interrupt(book)
        await until(lambda: there.nodes[hanging].data["execution"].get("status") == "aborted")
        script = flows.flow("c", c=flows.step("CodeExec", script="def main(): return 7"))
        assert [(await flows.run(it, script)).outputs["result"] for it in (here, there)] == [7, 7]

        await start(there, book, "print(1, flush=True); time.sleep(600)")
        await here.close()
        nodes[0].kill()
        await until(lambda: is_gone(kernel) and status_of(there, book) == "dead")
        assert (await run(there, book, "'anew'"))["status"] == "ok"
        await until(lambda: b"anew" in file.read_bytes())
        assert (await sources_of(there, book)).count("2") == 1
