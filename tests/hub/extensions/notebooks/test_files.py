import asyncio
import json
import signal

import nbformat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.api import Transaction
from hub.extensions.notebooks import ipynb, merging
from hub.extensions.notebooks.cells import Notebook, source_of
from hub.extensions.notebooks.editing import add_notebook
from hub_client import connect
from hub_protocol import Change, Limits, Workspace, WorkspaceMeta, errors
from hub_protocol.reducer import apply_change
from tests.support.agents import agent, use
from tests.support.hub_process import TOKEN, run_hub
from tests.support.notebooks import PNG, RICH, as_file, cell, notebook, sources_in, sources_of
from tests.support.waiting import until, until_answer


def read(content):
    """As nbformat sees it, without its validator."""
    return nbformat.v4.to_notebook_json(json.loads(content))


def canvas_with(parsed):
    """A workspace with one notebook, and the ids of its node and its cells."""
    state = Workspace(WorkspaceMeta(slug="w", title="", created_at=0))
    transaction = Transaction(state, {}, Limits())
    add_notebook(transaction, "", parsed.notebook, parsed.cells, None, None)
    return state, [each.payload["id"] for each in transaction.changes]


async def until_sources(canvas, book, *wanted):
    async def is_so():
        return await sources_of(canvas, book) == [*wanted]

    await until_answer(is_so)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32-be"])
async def test_all_that_a_file_holds_comes_back_in_whatever_encoding(canvas, encoding):
    text = as_file(RICH).decode().replace("\n", "\r\n")
    made = await canvas.notebooks.import_file(text.encode(encoding), name="../Rich.ipynb")
    assert read(await canvas.notebooks.export(made["notebook"])) == read(as_file(RICH))
    intro, code, *_ = (canvas.nodes[each].data for each in made["cells"])
    assert await canvas.download(intro["attachments"]["a.png"]["image/png"]["blob"]) == PNG
    assert (made["path"], code["metadata"]) == ("Rich.ipynb", {"tags": ["x"]})
    assert (await canvas.notebooks.import_file(as_file(RICH), name="Rich"))[
        "path"
    ] == "Rich-2.ipynb"


async def test_an_old_version_and_bad_ids_come_out_valid(canvas):
    code = {
        "cell_type": "code",
        "input": ["1"],
        "language": "python",
        "prompt_number": 1,
        "metadata": {},
    }
    code["outputs"] = [{"output_type": "pyout", "text": ["1"], "prompt_number": 1, "metadata": {}}]
    heading = {"cell_type": "heading", "level": 2, "source": ["Hi"], "metadata": {}}
    old = {"nbformat": 3, "metadata": {"name": ""}, "worksheets": [{"cells": [heading, code]}]}
    for document, wanted in [
        (old, ["## Hi", "1"]),
        (notebook(cell("a", "same"), cell("b", "same"), cell("c", "$!"), cell("d")), [*"abcd"]),
        (notebook(cell("a"), minor=2), ["a"]),
    ]:
        made = await canvas.notebooks.import_file(as_file(document))
        exported = await canvas.notebooks.export(made["notebook"])
        nbformat.validate(json.loads(exported))
        assert sources_in(exported) == wanted


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (as_file(RICH)[:200], "not JSON"),
        (b'{"a": 1}', "not a notebook"),
        (b"[" * 100_000, "nested"),
        (as_file(notebook(nbformat=9)), "nbformat is '9'"),
        (as_file(notebook(5)), "cell 1"),
        (as_file(notebook(cell("a"), cell(7))), "source of cell 2"),
        (b'{"nbformat": 3, "worksheets": 1}', "damaged"),
        (as_file(notebook(*[cell("")] * 5001)), "max_cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_what_is_no_notebook_is_refused_by_its_cause(canvas, content, cause):
    with pytest.raises((errors.InvalidFile, errors.LimitExceeded), match=cause):
        await canvas.notebooks.import_file(content)
    assert canvas.version == 0


async def test_no_path_leaves_the_folder_and_no_hash_leaves_its_workspace(
    hub, canvas, book, folder, tmp_path, slug
):
    (folder / "link").symlink_to(tmp_path)
    (tmp_path / "secret.ipynb").write_bytes(as_file(RICH))
    for path in ("../other", "/etc/a", "a/../../b", "..\\a", ".hidden", "a\0", "", "link/secret"):
        for attempt in (canvas.notebooks.open(path), canvas.notebooks.save(book, path)):
            with pytest.raises(errors.ValidationError, match="notebooks folder"):
                await attempt
    (folder / "taken.ipynb").write_text("mine")
    with pytest.raises(errors.PathTaken):
        await canvas.notebooks.save(book, "taken")

    async with connect(hub.url, f"{slug}-other", token=TOKEN, create=True) as other:
        foreign = await other.upload(b"classified")
    output = {"output_type": "stream", "name": "stdout", "text": {"blob": foreign.hash}}
    await canvas.update_node(await canvas.notebooks.add_cell(book), data={"outputs": [output]})
    assert b"classified" not in await canvas.notebooks.export(book)


async def test_a_save_formats_names_and_announces_and_adds_no_newline(canvas, folder):
    made = await canvas.notebooks.create(
        "My/Pump", ["x=[1,\n2]", "%time y=1\nz = 'a'", "def (:", "a = 1"]
    )
    await canvas.notebooks.add_cell(book := made["notebook"], "x=1", cell_type="markdown")
    events = canvas.events()
    assert await canvas.notebooks.save(book) == "Pump.ipynb"
    assert [(await anext(events)).type for _ in range(2)] == ["NodeUpdated", "NotebookRenamed"]
    wanted = ["x = [1, 2]", '%time y=1\nz = "a"', "def (:", "a = 1", "x=1"]
    assert (
        sources_in((folder / "Pump.ipynb").read_bytes()) == await sources_of(canvas, book) == wanted
    )
    nbformat.validate(json.loads((folder / "Pump.ipynb").read_bytes()))


async def test_opening_leaves_a_file_alone_and_edits_on_both_sides_are_merged(canvas, folder):
    original = as_file(notebook(cell("one = 1"), cell("two = 2"), cell("three = 3"), minor=4))
    (file := folder / "a.ipynb").write_bytes(original)
    signals, made = canvas.signals(), await canvas.notebooks.open("a")
    book, (one, two, three) = made["notebook"], made["cells"]
    assert (await anext(signals)).name == "NotebookSaved"
    assert (file.read_bytes(), await canvas.notebooks.open("./a.ipynb")) == (original, made)

    await canvas.remove_node(one)
    await until(lambda: sources_in(file.read_bytes()) == ["two = 2", "three = 3"])
    await canvas.append_text(three, "  # ours", field="source")
    file.write_bytes(as_file(notebook(cell("new"), cell("three = 33"), cell("two = 2"), minor=4)))
    await until_sources(canvas, book, "new", "three = 3  # ours", "three = 33", "two = 2")
    assert canvas.nodes[two].data["source"] == "two = 2"
    await until(lambda: b"ours" in file.read_bytes())

    file.write_bytes(b"<<<<<<< HEAD")
    await until(lambda: "not JSON" in canvas.nodes[book].data.get("problem", ""))
    await canvas.notebooks.save(book)
    await until(lambda: "problem" not in canvas.nodes[book].data)
    assert [each.read_bytes() for each in folder.glob("a.conflict-*")] == [b"<<<<<<< HEAD"]
    merges = (await canvas.history.events(actor="file")).events
    assert len({each.causation_id or each.id for each in merges}) == 1


async def test_typing_without_a_pause_is_saved_all_the_same(canvas, folder):
    (cell,) = (await canvas.notebooks.import_file(as_file(notebook(RICH["cells"][2])), name="a"))[
        "cells"
    ]

    async def is_saved():
        await canvas.replace_text(cell, f"typed {canvas.version}", field="source")
        await asyncio.sleep(0.2)  # A typist's pace.
        return b"typed" in (folder / "a.ipynb").read_bytes()

    await until_answer(is_saved)
    await canvas.replace_text(cell, "at last", field="source")
    await until(lambda: b"at last" in (folder / "a.ipynb").read_bytes())
    assert not (await canvas.history.events(actor="file")).events


@pytest.mark.parametrize(
    ("ours", "theirs", "merged"),
    [
        ("a = 9\nb = 2\nc = 3", "a = 1\nb = 8\nc = 3", "a = 9\nb = 8\nc = 3"),
        (
            "a = 1\nb = 2\nc = 3\nd = 4",
            "z = 0\na = 1\nb = 2\nc = 3",
            "z = 0\na = 1\nb = 2\nc = 3\nd = 4",
        ),
        ("a = 9\nb = 2\nc = 3", "a = 9\nb = 2\nc = 7", "a = 9\nb = 2\nc = 7"),
        ("a = 2\nb = 2\nc = 3", "a = 3\nb = 2\nc = 3", None),
        ("a = 1\nc = 3", "a = 1\nb = 25\nc = 3", None),
    ],
)
def test_a_source_merges_unless_both_sides_have_changed_one_line(ours, theirs, merged):
    assert merging.merge_source("a = 1\nb = 2\nc = 3", ours, theirs) == merged


async def test_a_file_outlasts_the_loss_of_its_blobs_and_a_restored_backup(start_hub, tmp_path):
    hub = start_hub(notebooks=tmp_path / "books")
    file = tmp_path / "books/w/a.ipynb"
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        book = (await canvas.notebooks.import_file(as_file(RICH), name="a"))["notebook"]
        assert run_hub("backup", tmp_path / "old.zip", "--data", hub.data).returncode == 0
        await canvas.notebooks.add_cell(book, "later")
        await canvas.notebooks.save(book, format=False)
    later = file.read_bytes()
    hub.stop()
    assert run_hub("restore", tmp_path / "old.zip", "--data", hub.data, "--replace").returncode == 0
    (hub.data / "side.sqlite").unlink()
    hub.start()
    async with connect(hub.url, "w", token=TOKEN) as canvas:
        await canvas.notebooks.save(book, format=False)
    assert read(file.read_bytes()) == read(as_file(RICH))
    assert [each.read_bytes() for each in file.parent.glob("a.conflict-*")] == [later]


async def test_a_stop_flushes_a_crash_loses_nothing_and_any_state_can_be_recovered(
    start_hub, tmp_path
):
    hub = start_hub()
    file, given = hub.data / "notebooks/w/Rich.ipynb", {"data": hub.data, "token": TOKEN}
    (tmp_path / "Rich.ipynb").write_bytes(as_file(RICH))
    assert run_hub("notebooks", "import", "w", tmp_path / "Rich.ipynb", **given).returncode == 0
    async with connect(hub.url, "w", token=TOKEN) as canvas:
        (book,) = (each["notebook"] for each in await canvas.notebooks.list())
        await canvas.notebooks.add_cell(book, "flushed")
        hub.stop()
        assert b"flushed" in file.read_bytes()
        hub.start()
        await canvas.checkpoint("back")  # Unlike a call, a command waits for the new socket.
        untitled = (await canvas.notebooks.create(sources=["kept"]))["notebook"]
        await canvas.notebooks.add_cell(book, "crashed")
        hub.stop(signal.SIGKILL)
        hub.start()
        await canvas.checkpoint("back again")
        await until(lambda: b"crashed" in file.read_bytes())
        assert await canvas.notebooks.save(untitled, "sub/first") == "sub/first.ipynb"
        await canvas.remove_node((await canvas.notebooks.get(book))["cells"][1]["cell"])
        await canvas.remove_node(book, recursive=True)
    assert "deleted" in run_hub("recover", "w", **given).stdout
    states = json.loads(run_hub("recover", "w", "Rich", "--json", **given).stdout)
    assert [each["cells"] for each in states[:2]] == [5, 6]
    exported = run_hub("recover", "w", "Rich", "--version", states[1]["version"], **given).stdout
    assert read(exported)["cells"][:4] == read(as_file(RICH))["cells"]


async def test_an_agent_makes_edits_and_runs_a_notebook_over_mcp(hub, canvas, slug):
    async with agent(hub, validate_tool_results=False) as client:
        (cell,) = (await use(client, "notebooks_create", workspace=slug))["cells"]
        await use(
            client, "canvas_replace_text", workspace=slug, id=cell, field="source", text="6 * 7"
        )
        assert (await use(client, "notebooks_execute", workspace=slug, cell=cell))["text"] == "42\n"


WORDS = st.lists(
    st.sampled_from([f"{letter * 9} = {n}" for n, letter in enumerate("abcdefgh")]), unique=True
)


@given(WORDS, WORDS, st.sets(st.integers(0, 7)), st.booleans())
def test_a_merge_takes_the_files_cells_and_keeps_every_one_that_was_edited_here(
    base, theirs, edited, has_ids
):
    def parsed(sources):
        return ipynb.parse(
            as_file(notebook(*(cell(it, it[0] if has_ids else None) for it in sources)))
        )

    state, (book, *nodes) = canvas_with(old := parsed(base))
    ours = {source: f"{source} # ours" for n, source in enumerate(base) if n in edited}
    edits = [
        Change("NodeUpdated", {"id": nodes[base.index(it)], "data": {"source": ours[it]}})
        for it in ours
    ]
    for change in edits:
        apply_change(state, *change)
    edit = merging.edit_between(old, nodes, parsed(theirs), str)
    for change in merging.changes_for(state, book, edit):
        apply_change(state, *change)
    merged = [source_of(each) for each in Notebook.of(state, book).cells]
    assert sorted(merged) == sorted({*(ours.get(it, it) for it in theirs), *ours.values()})
    assert [
        it.removesuffix(" # ours") for it in merged if it.removesuffix(" # ours") in theirs
    ] == theirs


def test_a_files_edit_to_a_cell_that_has_left_the_notebook_comes_as_a_new_cell():
    old, new = (ipynb.parse(as_file(notebook(cell(it, "a")))) for it in ("x = 1", "x = 2"))
    state, (book, moved) = canvas_with(old)
    apply_change(state, "NodeReparented", {"id": moved, "parent": None, "x": 0, "y": 0})
    for change in merging.changes_for(state, book, merging.edit_between(old, [moved], new, str)):
        apply_change(state, *change)
    cells = state.nodes[moved], *Notebook.of(state, book).cells
    assert [*map(source_of, cells)] == ["x = 1", "x = 2"]
