"""What a redaction and an erase do to notebook files."""

import json
import uuid

import pytest

from hub_client import connect
from tests.support.hub_process import TOKEN
from tests.support.notebooks import as_file, cell, notebook, sources_in, sources_of
from tests.support.remains import places_of
from tests.support.waiting import until
from tests.support.wire import join


@pytest.fixture
def secret():
    return f"hunter-{uuid.uuid4().hex[:10]}"


@pytest.fixture
async def saved(canvas, folder, secret):
    """With the copies that Jupyter and the hub make."""
    content = as_file(notebook(cell("1", "first"), cell(f"key = '{secret}'", "second")))
    made = await canvas.notebooks.import_file(content, name="a")
    (folder / ".ipynb_checkpoints").mkdir()
    for name in ".ipynb_checkpoints/a-checkpoint.ipynb", "a.conflict-1.ipynb":
        (folder / name).write_bytes(content)
    return made


@pytest.mark.parametrize("trims", [False, True])
async def test_a_cells_past_leaves_the_file_and_its_copies(
    hub, canvas, folder, saved, secret, trims
):
    await canvas.replace_text(saved["cells"][1], "key = None", field="source")
    if trims:
        await canvas.history.trim(canvas.version)
    await canvas.history.redact(saved["cells"][1])
    assert not places_of(hub, secret)
    assert sources_in((folder / "a.ipynb").read_bytes()) == ["1", "key = None"]
    assert sources_in((folder / "a.conflict-1.ipynb").read_bytes()) == ["1"]


@pytest.mark.parametrize("trims", [False, True])
async def test_what_a_cell_was_run_with_leaves_the_queue(hub, canvas, secret, trims):
    made = await canvas.notebooks.create("a", [f"input = '{secret}'", "1 + 1"])
    first, second = made["cells"]
    await canvas.notebooks.execute(first, variables={"key": secret})
    await canvas.replace_text(first, f"import time; time.sleep(60) # {secret}", field="source")
    await canvas.notebooks.execute(first, wait=False)
    await canvas.notebooks.execute(second, wait=False)
    if trims:  # Otherwise the cell has only just begun.
        await until(lambda: canvas.nodes[first].data["execution"].get("status") is None)
    await canvas.replace_text(first, "input = None", field="source")
    if trims:
        await canvas.history.trim(canvas.version)
    await canvas.history.redact(first)
    await until(lambda: canvas.nodes[second].data.get("execution", {}).get("status") == "ok")
    assert not places_of(hub, secret)

    (warning,) = (await canvas.history.redact(made["notebook"])).warnings[-1:]
    assert f"{first}, {second}." in warning


async def test_an_editors_older_copy_brings_its_edits_but_not_the_secret(
    hub, canvas, folder, saved, secret
):
    stale = json.loads((folder / "a.ipynb").read_bytes())
    await canvas.remove_node(saved["cells"][1])
    await canvas.history.redact(saved["cells"][1])
    stale["cells"][0]["source"] = "2"
    (folder / "a.ipynb").write_bytes(as_file(stale))
    await canvas.notebooks.save(saved["notebook"], format=False)
    assert await sources_of(canvas, saved["notebook"]) == ["2"]
    assert not places_of(hub, secret)


async def test_a_deleted_notebooks_files_go_with_its_redaction(hub, canvas, folder, saved, secret):
    await canvas.notebooks.import_file(as_file(notebook(cell("3"))), name="other")
    await canvas.remove_node(saved["notebook"])
    for id in saved["cells"][1], saved["notebook"]:
        if id in canvas.nodes:
            await canvas.remove_node(id)
        await canvas.history.redact(id)
    assert not places_of(hub, secret)
    assert [each.name for each in folder.rglob("*.ipynb")] == ["other.ipynb"]


@pytest.mark.parametrize("is_reused", [False, True])
async def test_an_erase_takes_the_folder_but_not_a_later_workspaces(
    hub, admin, slug, folder, secret, is_reused
):
    async def make(source):
        async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
            await canvas.notebooks.import_file(as_file(notebook(cell(source))), name="a")

    await make(secret)
    (folder / "written-by-a-cell.csv").write_text(secret)
    await admin.call("workspaces.delete", {"workspace": slug})
    if is_reused:
        await make("later")
    await admin.call("workspaces.erase", {"workspace": slug})
    assert not places_of(hub, secret)
    assert [sources_in(it.read_bytes()) for it in folder.glob("*")] == [["later"]] * is_reused


async def test_a_file_is_still_merged_after_another_nodes_redaction_and_a_trim(canvas, folder):
    made = await canvas.notebooks.import_file(as_file(notebook(cell("1", "only"))), name="a")
    await canvas.add_node("card")
    for source in "23":
        await (
            canvas.history.redact("card") if source == "2" else canvas.history.trim(canvas.version)
        )
        (folder / "a.ipynb").write_bytes(as_file(notebook(cell(source, "only"))))
        await canvas.notebooks.save(made["notebook"], format=False)
        assert await sources_of(canvas, made["notebook"]) == [source]
    assert [each.name for each in folder.iterdir()] == ["a.ipynb"]


async def test_an_erase_leaves_an_operators_own_folder_and_says_so(start_hub, tmp_path, secret):
    hub = start_hub(notebooks=(root := tmp_path / "theirs"))
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        await canvas.notebooks.import_file(as_file(notebook(cell(secret))), name="a")
    admin = await join(hub, None)
    await admin.call("workspaces.delete", {"workspace": "w"})
    (warning,) = (await admin.call("workspaces.erase", {"workspace": "w"}))["warnings"]
    assert "The folder w in HUB_NOTEBOOKS" in warning
    files = (each for each in root.rglob("*") if each.is_file())
    assert [each for each in files if secret.encode() in each.read_bytes()] == [root / "w/a.ipynb"]
    assert not places_of(hub, secret)
