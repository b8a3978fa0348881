import type { RunStep, RunSummary } from "@canvas-hub/client";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import type { RunUpdate } from "../../../src/features/workflows/runs.ts";
import { NOTHING, withUpdate } from "../../../src/features/workflows/runs.ts";

const summary = (revision: number, status: string) => ({
  summary: { revision, status } as RunSummary,
});
const step = (revision: number, status: string) => ({
  steps: [{ node: "a", revision, status } as RunStep],
});

test("updates give the same run in any order", () => {
  const all = [
    summary(1, "running"),
    step(2, "running"),
    step(3, "completed"),
    summary(4, "completed"),
  ];
  const property = fc.property(
    fc.shuffledSubarray<RunUpdate>(all, { minLength: all.length }),
    (updates) => {
      const run = updates.reduce(withUpdate, NOTHING);
      expect([run.summary?.status, run.steps.get("a")?.status]).toEqual(["completed", "completed"]);
    },
  );
  fc.assert(property, { seed: 1 });
});

test("a step that was running when its run failed shows as stopped", () => {
  const run = [step(1, "running"), summary(2, "failed")].reduce(withUpdate, NOTHING);
  expect(run.steps.get("a")?.status).toBe("aborted");
});

test("a redacted run keeps nothing, whatever comes before or after", () => {
  const redacted = { summary: { revision: 2, status: "canceled", redacted: true } as RunSummary };
  const updates = [step(1, "completed"), summary(2, "canceled"), redacted, step(3, "completed")];
  const run = updates.reduce(withUpdate, NOTHING);
  expect([run.summary, run.steps.size]).toEqual([redacted.summary, 0]);
});
