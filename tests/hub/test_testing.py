"""`hub.testing`, as the manual shows it in a project of someone else's."""

import os
import subprocess
import sys

from tests.test_docs import blocks

MORE = """
import asyncio
from hub.api import ExtensionSettings

class ShopSettings(ExtensionSettings):
    shop_name: str

shop.settings(ShopSettings)

@pytest.fixture
def hub_settings():
    return {"shop_name": "Valves"}

@shop.query(access=READ)
def name(settings: ShopSettings, workspace: str) -> str:
    return settings.shop_name

@pytest.mark.parametrize("hub_settings", [{"shop_name": "Pumps", "idle_timeout": 5}])
def test_settings_rights_and_a_restart(hub):
    async def main():
        async with hub.connect(id="viewer", rights=["read"]) as viewer:
            with pytest.raises(errors.AccessDenied):
                await viewer.add_node()
            hub.restart()
            hub.client().add_node("a")
            await viewer.wait_for_version(1)
            assert await viewer.call("shop.name") == "Pumps"

    asyncio.run(main())
"""


def test_the_manuals_tests_pass(tmp_path):
    example = "from hub.api import READ\n" + blocks("testing", "py")[0]
    (tmp_path / "test_shop.py").write_text(example + MORE)
    plugins = ["-p", "no:asyncio", "-p", "no:xdist", "-p", "no:hypothesispytest"]
    command = [sys.executable, "-m", "pytest", "-q", *plugins]
    ignored = os.environ | {"HUB_MAX_FRAME_BYTES": "many"}
    done = subprocess.run(
        command, cwd=tmp_path, env=ignored, capture_output=True, text=True, timeout=120
    )
    assert "3 passed" in done.stdout, done.stdout + done.stderr
