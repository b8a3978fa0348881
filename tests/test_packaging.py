import re
import subprocess
import sys
import sysconfig
import venv
import zipfile

import httpx

from tests.support.hub_process import ROOT, TOKEN, environment

BOT = """
import sys, hub, hub_client.blocking as sdk
with sdk.connect(sys.argv[1], "w", create=True) as canvas:
    print(canvas.add_node("a").id, hub.__file__)
"""


def test_the_wheel_gives_a_working_hub_outside_the_checkout(tmp_path):
    def run(*command):
        # With nothing on the path, as on a machine that has no Node.
        variables = environment(token=TOKEN) | {"PATH": str(tmp_path)}
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True)

    # With no --wheel, the wheel is built from the source archive, which tests that too.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        typed = {name for name in archive.namelist() if name.endswith("py.typed")}
        tops = {name.partition("/")[0] for name in archive.namelist() if "dist-info" not in name}
    assert typed == {"hub/py.typed", "hub_client/py.typed", "hub_protocol/py.typed"}
    assert tops == {"hub", "hub_bench", "hub_client", "hub_protocol"}

    # The dependencies are borrowed, so the test need not fetch them. A path in a .pth file does
    # not bring that folder's own .pth files, so the checkout stays out of sight.
    home = tmp_path / "env"
    venv.create(home)
    python = home / "bin/python"
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-index", "--no-deps", wheel
    )
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    assert run(home / "bin/hub", "--version").startswith("Canvas Hub ")
    command = [home / "bin/hub", "serve", "--port", "0"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment(token=TOKEN), stdout=subprocess.PIPE, text=True
    ) as hub:
        try:
            url = hub.stdout.readline().split()[-1]
            assert run(python, "-c", BOT, url) == f"a {packages}/hub/__init__.py\n"
            load = "--scenario mixed --editors 2 --nodes 2 --rate 100 --duration 0.3 --warmup 0"
            run(home / "bin/hub", "bench", "--url", url, *load.split(), "--html", "report.html")
            assert "replicas equal the hub" in (tmp_path / "report.html").read_text()
            with httpx.Client(base_url=url, trust_env=False) as web:
                script = re.search(r'src="\./(assets/.+?)"', web.get("/w/welcome").text)[1]
                served = (script, "sdk/canvas-hub.js", "sdk/client.tgz", "sdk/react.tgz")
                assert all(web.get(path).is_success for path in served)
        finally:
            hub.terminate()
    assert hub.returncode == 0
    assert (tmp_path / "hub-data/workspaces/w/events.jsonl").stat().st_size
