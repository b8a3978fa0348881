import { expect, test, vi } from "vitest";
import type { JsonObject, RunEvent, RunGrant, RunSignal } from "../src/index.ts";
import { codeOf, Hub } from "./hub.ts";

const hub = new Hub();

function step(component_name: string, params: JsonObject, ...downstream: string[]) {
  return { obj: { component_name, params }, downstream, upstream: [] };
}

const GREETING = {
  components: {
    begin: step("Begin", {}, "ask"),
    ask: step("UserFillUp", { inputs: { who: { name: "Who", type: "line" } } }, "say"),
    say: step("Message", { content: ["{sys.query}, {ask@who}"] }),
  },
};

test("a workflow is imported, run through a pause, watched and exported", async () => {
  const client = await hub.join();
  const peer = await hub.join(client.meta.slug);
  const { workflows } = client;
  const file = new Blob([Buffer.from(`\uFEFF${JSON.stringify(GREETING)}`, "utf16le")]);
  const { workflow } = await workflows.import(file, { name: "Greeting" });
  expect(client.childrenOf(workflow).size).toBe(3);
  expect(await workflows.list()).toEqual([{ workflow, name: "Greeting", description: "" }]);
  expect(await workflows.validate(workflow)).toMatchObject({ valid: true, problems: [] });
  expect((await workflows.components()).components.map(({ name }) => name)).toContain("Message");

  const heard: RunSignal[] = [];
  peer.workflows.watch((signal) => heard.push(signal));
  client.signal("WorkflowRun", { status: "forged" });
  const { run, question } = await workflows.runAndWait(workflow, "Hello");
  expect(question?.inputs.who?.name).toBe("Who");
  expect(await codeOf(workflows.runAndWait(workflow, null, { run, inputs: {} }))).toBe(
    "VALIDATION_ERROR",
  );
  let said = "";
  for await (const each of peer.workflows.run(workflow, null, { run, inputs: { who: "Ada" } }))
    if (each.event === "message") said += each.data.content;
  expect(said).toBe("Hello, Ada");

  await vi.waitFor(
    () =>
      expect(heard.at(-1)).toMatchObject({ name: "WorkflowRun", payload: { status: "completed" } }),
    30_000,
  );
  expect(heard.filter(({ payload }) => payload.run !== run)).toEqual([]);
  expect(heard.findLast(({ name }) => name === "WorkflowMessage")?.payload).toMatchObject({
    content: said,
  });
  expect((await workflows.getRun(run)).messages).toMatchObject([{ content: said }]);
  expect(await workflows.listRuns({ workflow })).toMatchObject([{ run, status: "completed" }]);
  expect((await workflows.getConversation(workflow)).turns).toBe(1);
  await workflows.forgetConversation(workflow);
  expect((await workflows.getConversation(workflow)).turns).toBe(0);

  const exported = await workflows.export(workflow);
  expect(exported).toMatchObject({ components: { say: { obj: GREETING.components.say.obj } } });
  expect((await workflows.import(exported)).valid).toBe(true);
  expect(await codeOf(workflows.import("[]"))).toBe("INVALID_FILE");
});

test("after its last event a failed run throws, and a cancelled one ends", async () => {
  const { workflows } = await hub.join();
  await (await hub.calls()).serve("pump", {
    act: {
      type: "mutation",
      inputSchema: { type: "object" },
      run: ({ how }, { signal }) =>
        new Promise((resolve, reject) => {
          if (how === "fail") reject(new Error("it is dry"));
          signal.addEventListener("abort", () => resolve(null));
        }),
    },
  });
  const act = step("Operation", { operation: "pump.act", input: { how: "{sys.query}" } });
  const { workflow } = await workflows.import({
    components: { begin: step("Begin", {}, "act"), act },
  });
  let last: RunEvent | undefined;
  async function follow(query: string) {
    for await (last of workflows.run(workflow, query)) {
      const isWaiting = last.event === "node_started" && last.data.component_id === "act";
      if (isWaiting && query === "wait") await workflows.cancel(last.task_id);
    }
  }
  expect(await codeOf(follow("fail"))).toBe("WORKFLOW_FAILED");
  expect(last).toMatchObject({ event: "error", data: { component_id: "act" } });
  await follow("wait");
  expect(last).toMatchObject({ event: "workflow_finished", data: { canceled: true } });
  expect(await codeOf(workflows.run("nothing").next())).toBe("WORKFLOW_NOT_FOUND");
});

test("steps that another has written get the runner's rights only with a grant", async () => {
  const admin = await hub.join();
  const resources = { [`workspace:${admin.meta.slug}`]: ["read", "write"] as const };
  const { token } = await admin.call("tokens.create", { id: "eve", resources });
  const eve = await hub.join(admin.meta.slug, { token });
  const list = step("Operation", { operation: "tokens.list" });
  const components = { begin: step("Begin", {}, "list"), list };
  const { workflow } = await eve.workflows.import({ components });

  const { rights } = await admin.workflows.validate(workflow);
  expect(rights.requests).toMatchObject([{ step: "list", needs: "the scope admin" }]);
  const run = (grant: RunGrant | null) => admin.workflows.runAndWait(workflow, null, { grant });
  expect(await codeOf(run(null))).toBe("WORKFLOW_FAILED");
  expect((await run(rights.grant)).status).toBe("completed");
});
