"""The system's Chromium, kept off the network."""

import subprocess
from pathlib import Path

from playwright.async_api import Browser, Playwright

_FINDER = Path(__file__).parents[1] / "scripts" / "chromium"
_FLAGS = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


def chromium_path() -> str:
    return subprocess.check_output([_FINDER], text=True).strip()


async def launch(playwright: Playwright, path: str) -> Browser:
    return await playwright.chromium.launch(executable_path=path, args=_FLAGS)
