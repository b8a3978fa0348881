"""The manual's examples, run as they are printed against a real hub."""

import ast
import asyncio
import inspect
import json
import re
import shlex
import subprocess
import sys
import tomllib
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

from hub.extensions.demo.datasheet import datasheet
from hub_client import connect, errors
from tests.support import flows, notebooks, pdfs
from tests.support.hub_process import ROOT, TOKEN, HubProcess, run_hub, sign
from tests.support.models import fmu
from tests.support.waiting import until, until_answer

PAGES = {path.stem: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md")))}
GUIDES = [path.stem for path in ROOT.glob("docs/guides/*.md")]  # Each has a test of its own.
URL = "http://127.0.0.1:8765"
# They take a cluster, another machine or minutes, or have a blank to fill in.
NOT_RUN = re.compile(r"^scripts/|…|TOKEN_ID|RESULT|REGION|--version 412")
PRINTS = {
    "checking": "['verified', 'differs']",
    "documents": "pump",
    "notebooks": "6.0",
    "python-sdk": "nowhere",
    "revisions": "changed 1,5 bar 1,8 bar",
    "simulation": "1,5 bar",
    "workflows": "On its way",
}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.DOTALL | re.MULTILINE
    )


def pages_with(language, *but):
    return [page for page in PAGES if blocks(page, language) and page not in (*but, *GUIDES)]


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    """With the manual's extension installed."""
    folder = tmp_path_factory.mktemp("manual")
    (folder / "my_package.py").write_text(blocks("extensions", "python")[0])
    (info := folder / "my_package-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-package\nVersion: 1\n")
    ((group, entries),) = tomllib.loads(blocks("extensions", "toml")[0])["project"][
        "entry-points"
    ].items()
    (info / "entry_points.txt").write_text(f"[{group}]\nstock = {entries['stock']}\n")
    process = HubProcess(folder, variables={"PYTHONPATH": str(folder)}).start()
    try:
        yield process
        assert process.stop() == 0
        assert "Traceback" not in process.log
    finally:
        process.kill()


@pytest.fixture
async def canvas(hub, slug, tmp_path, monkeypatch):
    """In a folder that has the files which the examples name."""
    files = dict.fromkeys(("datasheet.pdf", "report.pdf", "scan.pdf"), datasheet())
    files["revised.pdf"] = pdfs.datasheet([["Rated pressure", "1,8 bar"], ["Mass", "12 kg"]])
    files["triage.json"] = json.dumps(flows.flow("m", m=flows.say("On its way"))).encode()
    files["analysis.ipynb"] = notebooks.as_file(notebooks.notebook(notebooks.cell("1 + 1")))
    for name, content in (files | {"pump.fmu": fmu(), "pump.png": b"\x89PNG\r\n\x1a\n"}).items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HUB_TOKEN", TOKEN)
    async with connect(hub.url, slug, create=True) as client:
        yield client


def localised(example, hub, slug):
    return re.sub(r"\bdemo\b", slug, example.replace(URL, hub.url))


async def run_python(example, names):
    outcome = eval(compile(example, "example", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), names)
    if inspect.isawaitable(outcome):
        await outcome


@pytest.mark.parametrize(
    "page", pages_with("python", "README", "bench", "calls", "extensions", "history")
)
async def test_a_pages_python_runs(hub, canvas, slug, page, capsys):
    async def ask_the_model(text):
        return text.upper()

    await canvas.add_node("note", data={"text": "Two pumps"})
    for example in blocks(page, "python"):
        names = {"canvas": canvas, "asyncio": asyncio, "ask_the_model": ask_the_model}
        await run_python(localised(example, hub, slug), names)
    assert PRINTS.get(page, "") in capsys.readouterr().out


async def test_the_example_of_history_takes_a_bots_work_back_and_returns_it(hub, canvas, slug):
    first, rest = blocks("history", "python")[0].split("\n", 1)
    await run_python(first, names := {"canvas": canvas})
    async with connect(hub.url, slug, token=sign("review-bot", "read", "write")) as bot:
        await bot.add_node("pump")
    await run_python(rest, names)
    assert (len(names["page"].events), [*canvas.nodes]) == (1, ["pump"])


async def test_the_examples_of_calls_follow_a_canvas_and_serve(hub, canvas, slug, capsys):
    calling, serving = (localised(each, hub, slug) for each in blocks("calls", "python"))
    watcher = asyncio.create_task(run_python(calling, {}))
    await until(lambda: watcher.done() or capsys.readouterr().out == "[]\n")
    assert watcher.cancel()
    await asyncio.wait([watcher])

    async def count():
        with suppress(errors.OperationNotFound):
            return await canvas.call("text.count", {"text": "two words"})

    with subprocess.Popen([sys.executable, "-c", serving]) as spoke:
        try:
            assert await until_answer(count) == 2
        finally:
            spoke.kill()


@pytest.mark.parametrize("page", pages_with("sh", "guarantees"))
async def test_a_pages_commands_succeed(hub, canvas, slug, page):
    if page == "command-line":  # It makes its own.
        slug += "-new"
    lines = localised("".join(blocks(page, "sh")), hub, slug).replace("\\\n", "").splitlines()
    for line in (each for each in lines if not NOT_RUN.search(each)):
        program, *arguments = shlex.split(line.replace("$HUB_TOKEN", TOKEN), comments=True)
        if program == "curl":
            command = ["curl", "--fail", "--silent", "--noproxy", "*", *arguments]
            run = partial(subprocess.run, command, capture_output=True, timeout=60)
        else:
            run = partial(run_hub, *arguments, url=hub.url, token=TOKEN)
        done = await asyncio.to_thread(run)
        assert done.returncode == 0, (line, done.stderr)
    if page == "extensions":
        assert json.loads(done.stdout) == {"count": 1}


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\| \[.*\]\((docs/.*?)\)", (ROOT / "README.md").read_text()))
    assert listed == {str(path.relative_to(ROOT)) for path in ROOT.glob("docs/*/*.md")}


@pytest.mark.parametrize(
    "page", [*PAGES.values(), ROOT / "protocol/README.md"], ids=lambda p: p.stem
)
def test_a_pages_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings
            ]


# What the JavaScript examples take as given. The last of them never ends by itself.
PRELUDE = """
import { readFileSync } from "node:fs";
import { connect, connectCalls } from SDK;
const token = process.env.HUB_TOKEN, editor = { apply() {} }, log = console.log;
console.log = (first, ...rest) => (log(first, ...rest), first?.cursor && process.exit(0));
"""
FILES = {"documents": "report.pdf", "workflows": "triage.json", "simulation": "pump.fmu"}


async def test_the_javascript_runs(hub, canvas, slug):
    await canvas.add_node("note", data={"text": "pump"})
    await canvas.add_node("t", node_type="table", data={"rows": [{"key": "p", "value": "2 bar"}]})
    first, *others = blocks("typescript-sdk", "js")
    script = PRELUDE.replace("SDK", json.dumps(str(ROOT / "hub/static/sdk/canvas-hub.js")))
    script += first.partition("\n")[2]
    for example in (*blocks("text", "js"), *others):
        file = next((name for part, name in FILES.items() if f"canvas.{part}." in example), None)
        given = f'const file = readFileSync("{file}"), table = "t";' if file else ""
        script += f"{{ {given} {{\n{example}}} }}\n"
    command = [Path(sys.executable).with_name("node"), "--input-type=module"]
    source = localised(script, hub, slug)
    done = await asyncio.to_thread(
        subprocess.run, command, input=source, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    assert all(each in done.stdout for each in ("On its way", "720", "pressure"))
