from tests.support.hub_process import ROOT, TOKEN
from tests.support.node import run

BROWSER = ROOT / "clients/browser"
USER = """
import { connect, type CanvasNode } from "@canvas-hub/client";
const canvas = await connect(URL_OF_HUB, "packed", { create: true });
const node: CanvasNode = await canvas.addNode({ label: "From Node" });
// @ts-expect-error
if (!node) await canvas.addNode({ lable: "" });
console.log(node.label, canvas.status);
await canvas.close();

import { Comments, connect as connectCore } from "@canvas-hub/client/core";
interface Nodes { task: { done: boolean }; note: { text: string } }
const typed = await connectCore<Nodes, { at: number }>(URL_OF_HUB, "packed");
const task = await typed.addNode({ node_type: "task", data: { done: true } });
const isDone: boolean = task.node_type === "task" && task.data.done;
const at: number | undefined = [...typed.peers.values()][0]?.state.at;
if (!task) {
  // @ts-expect-error
  await typed.addNode({ node_type: "task", data: { text: "" } });
  // @ts-expect-error
  await typed.updateNode("a", { data: { done: 1 } });
  // @ts-expect-error
  typed.setPresence({ at: "here" });
  // @ts-expect-error
  typed.documents;
}
console.log(isDone, at, await typed.use(Comments).list());
await typed.close();
"""


def test_the_typescript_tests_pass():
    assert " passed" in run("npm", "test", cwd=BROWSER)


def test_the_served_sdk_has_types_and_runs_in_node(hub, tmp_path):
    (tmp_path / "package.json").write_text('{"type": "module"}')
    run(
        "npm",
        "install",
        "--prefer-offline",
        "--no-audit",
        f"{hub.url}/sdk/client.tgz",
        cwd=tmp_path,
    )
    (tmp_path / "user.ts").write_text(USER.replace("URL_OF_HUB", repr(hub.url)))
    run(
        BROWSER / "node_modules/.bin/tsc",
        "--noEmit",
        "--strict",
        "--module",
        "nodenext",
        "user.ts",
        cwd=tmp_path,
    )
    assert (
        run("node", "user.ts", cwd=tmp_path, token=TOKEN) == "From Node synced\ntrue undefined []\n"
    )
