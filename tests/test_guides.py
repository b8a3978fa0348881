"""Follows each guide in one shell, as its reader would, and checks the output that it shows."""

import asyncio
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.hub_process import ROOT, environment
from tests.support.waiting import until

URL = "http://127.0.0.1:8765"
# A fenced block, with the paragraph before it.
BLOCK = re.compile(r"((?:^[^`\n].*\n|^`[^`].*\n)*)\n```(\w+)\n((?s:.*?))^```", re.MULTILINE)
INSTALLS = re.compile(r"^(python3 -m venv|source|pip install) .*\n", re.MULTILINE)
SERVES = re.compile(r"scripts/serve|hub serve")
# The rest of that guide needs other machines. The cluster's own tests cover its commands.
END = "## Move to a cluster"


class Terminal:
    def __init__(self, folder):
        self._log = folder / "terminal.log"
        self._read = 0
        self._blocks = 0
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        with self._log.open("w") as log:
            self._shell = subprocess.Popen(
                ["bash", "-e"],
                cwd=folder,
                env=environment(port=0) | {"PATH": path, "PYTHONUNBUFFERED": "1", "no_proxy": "*"},
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                text=True,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    async def run(self, commands):
        self._read = len(self.output)
        self._blocks += 1
        done = f"Finished block {self._blocks}."
        self._shell.stdin.write(f"{{\n{commands}\n}} </dev/null\necho {done}\n")
        self._shell.stdin.flush()
        await self.expect(re.escape(done))

    async def expect(self, pattern):
        def found():
            return re.search(pattern, self.output[self._read :])

        with suppress(TimeoutError):
            await until(lambda: found() or self._shell.poll() is not None)
        match = found()
        assert match, f"no {pattern} in:\n{self.output}"
        return match

    def close(self):
        with suppress(ProcessLookupError):
            os.killpg(self._shell.pid, signal.SIGKILL)
        self._shell.communicate()


@pytest.fixture
async def terminal(tmp_path):
    terminal = Terminal(tmp_path)
    yield terminal
    await asyncio.to_thread(terminal.close)


async def start_hub(terminal, command):
    await terminal.run(command.strip().replace("scripts/serve", "hub serve") + " &")
    return (await terminal.expect(r"listening on (\S+)\n"))[1]


@pytest.mark.parametrize("guide", ["first-canvas", "first-bot", "modelling-data", "deploying"])
async def test_a_guide_works_as_printed(guide, terminal, tmp_path):
    text = (ROOT / f"docs/guides/{guide}.md").read_text().partition(END)[0]
    blocks = BLOCK.findall(text)
    assert len(blocks) == text.count("```") / 2
    url = URL if SERVES.search(text) else await start_hub(terminal, "hub serve")
    script = last_command = None
    for introduction, language, block in blocks:
        content = block.replace(URL, url)
        if language == "text":
            await terminal.expect(".*".join(map(re.escape, re.split(" ?… ?", content.strip()))))
        elif language == "python":
            if named := re.search(r"as\s`(\w+\.py)`", introduction):
                (script := tmp_path / named[1]).write_text(content)
            else:  # The reader adds it to the last script, and runs that again.
                script.write_text(f"{script.read_text()}\n{content}")
                await terminal.run(last_command)
        elif SERVES.search(content):
            url = await start_hub(terminal, content)
        elif last_command := INSTALLS.sub("", content):
            await terminal.run(last_command)
    assert "Traceback" not in terminal.output
