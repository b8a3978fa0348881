import { once } from "node:events";
import { expect, test, vi } from "vitest";
import { type Context, HubError, newId, type Operation } from "../src/index.ts";
import { codeOf, Hub } from "./hub.ts";

const hub = new Hub();

async function lab() {
  const name = `lab-${newId()}`;
  const notes = { made: 0, state: "" };
  const operations: Record<string, Operation> = {
    add: {
      type: "query",
      inputSchema: { type: "object", required: ["a", "b"] },
      run: ({ a, b }) => [a + b],
    },
    fail: {
      type: "query",
      errors: [{ code: "JAMMED" }],
      run({ how }) {
        if (how === "output") return Number.NaN;
        throw (
          { declared: new HubError("JAMMED", "paper"), bug: new TypeError("oops") }[
            how as string
          ] ?? how
        );
      },
    },
    hang: {
      type: "mutation",
      async run({ depth }, { call, signal }: Context) {
        if (depth) return call(`${name}.hang`, { depth: depth - 1 });
        notes.state = "running";
        await once(signal, "abort");
        notes.state = "cancelled";
      },
    },
    count: {
      type: "subscription",
      async *run({ to }) {
        try {
          for (notes.made = 0; notes.made < to; ) yield notes.made++;
        } finally {
          notes.state = "closed";
        }
      },
    },
  };
  const spoke = await hub.calls();
  await spoke.serve(name, operations);
  return { name, notes, spoke, caller: await hub.calls({ codec: "msgpack" }) };
}

test("a spoke answers many calls at once, its own too", async () => {
  const { name, spoke, caller } = await lab();
  const sums = Array.from({ length: 200 }, (_, a) =>
    (a % 2 ? caller : spoke).call(`${name}.add`, { a, b: 1 }),
  );
  expect(await Promise.all(sums)).toEqual(sums.map((_, a) => [a + 1]));
  expect(await codeOf(caller.call(`${name}.add`, { a: 1 }))).toBe("VALIDATION_ERROR");
});

test("only a declared error keeps its code", async () => {
  const { name, caller } = await lab();
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  const codes = ["declared", "bug", "text", "output"].map((how) =>
    codeOf(caller.call(`${name}.fail`, { how })),
  );
  expect(await Promise.all(codes)).toEqual([
    "JAMMED",
    "EXECUTION_ERROR",
    "UNKNOWN_ERROR",
    "EXECUTION_ERROR",
  ]);
  expect(logged).toHaveBeenCalledTimes(3);
  logged.mockRestore();
});

test("a stream runs at its reader's pace, and leaving the loop stops it", async () => {
  const { name, notes, caller } = await lab();
  expect(await Array.fromAsync(caller.subscribe(`${name}.count`, { to: 500 }))).toEqual([
    ...Array(500).keys(),
  ]);
  notes.state = "";
  for await (const _ of caller.subscribe(`${name}.count`, { to: 1e9 })) {
    for (let n = 0; n < 20; n++) await caller.call(`${name}.add`, { a: 1, b: 1 });
    expect(notes.made).toBeLessThan(150);
    break;
  }
  await expect.poll(() => notes.state).toBe("closed");
  expect(await caller.call(`${name}.count`, { to: 1e9 })).toBe(0);
});

test("an abort or a time-out reaches the deepest nested call", async () => {
  const { name, notes, caller } = await lab();
  const [stop, requestId] = [new AbortController(), newId()];
  const ending = codeOf(
    caller.call(`${name}.hang`, { depth: 2 }, { signal: stop.signal, requestId }),
  );
  await expect.poll(() => notes.state).toBe("running");
  stop.abort();
  expect(await ending).toBe("ABORTED");
  await expect.poll(() => notes.state).toBe("cancelled");
  expect(await caller.call("calls.descendants", { request_id: requestId })).toMatchObject({
    calls: [{ status: "aborted" }, { status: "aborted" }],
  });
  expect(await codeOf(caller.call(`${name}.hang`, { depth: 1 }, { timeout: 100 }))).toBe("TIMEOUT");
});

test("a restart fails the calls under way, and the spoke registers again", async () => {
  const { name, notes, caller } = await lab();
  const cutOff = codeOf(caller.call(`${name}.hang`, {}));
  await expect.poll(() => notes.state).toBe("running");
  await hub.kill();
  expect(await cutOff).toBe("CONNECTION_FAILED");
  expect(await codeOf(caller.call("workspaces.list", {}, { timeout: 10 }))).toBe("TIMEOUT");
  const waiting = caller.call("workspaces.list");
  await hub.start();
  expect(await waiting).toEqual({ workspaces: [] });
  await expect.poll(() => caller.call(`${name}.add`, { a: 1, b: 2 })).toEqual([3]);
  expect(notes.state).toBe("cancelled");
});

test("serving takes the scope", async () => {
  const stranger = await hub.calls(await hub.tokenFor({ id: "eve" }));
  expect(await codeOf(stranger.serve("shop", { price: { type: "query", run: () => 1 } }))).toBe(
    "ACCESS_DENIED",
  );
});
