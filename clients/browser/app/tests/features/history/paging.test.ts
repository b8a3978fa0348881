import type { HubEvent } from "@canvas-hub/client";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { entriesOf, prependEntries, readEntries } from "../../../src/features/history/paging.ts";

/** The log of commands that made this many events each, the newest first. */
function logOf(sizes: number[]): HubEvent[] {
  const events = sizes.flatMap((size, command) =>
    Array.from({ length: size }, (_, at) =>
      at === size - 1
        ? { id: `c${command}`, causation_id: null }
        : { id: `c${command}.${at}`, causation_id: `c${command}` },
    ),
  );
  const rest = { ts: 0, workspace_id: "w", actor: "ada", type: "NodeAdded", payload: {} };
  return events.map((each, at) => ({ ...rest, ...each, version: at + 1 })).reverse();
}

function pagesOf(log: HubEvent[]) {
  return async ({ before = Infinity, limit }: { before?: number; limit: number }) => {
    const older = log.filter(({ version }) => version < before);
    const events = older.slice(0, limit);
    const next = older.length > limit ? (events.at(-1)?.version ?? null) : null;
    return { events, next, version: log.length, start: 0 };
  };
}

test("paging back gives each command once and whole, wherever the pages end", async () => {
  const size = fc.oneof(fc.constantFrom(1, 299, 300, 301, 1300), fc.integer({ min: 1, max: 1500 }));
  const property = fc.asyncProperty(
    fc.array(size, { maxLength: 50, size: "max" }),
    async (sizes) => {
      const read = pagesOf(logOf(sizes));
      let page = await readEntries(read);
      const entries = [...page.entries];
      while (page.hasOlder) {
        page = await readEntries(read, entries.at(-1)?.events.at(-1)?.version);
        entries.push(...page.entries);
      }
      expect(entries.map(({ events }) => events.length)).toEqual(sizes.toReversed());
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 20 });
});

test("a command too large to read is marked as partial", async () => {
  const { entries, hasOlder } = await readEntries(pagesOf(logOf([52_000])));
  expect([entries[0]?.isPartial, hasOlder]).toEqual([true, true]);
});

test("a series that goes on stays one entry", () => {
  const log = logOf([1, 2, 1]).map((each) => ({ ...each, series: each.version > 1 ? "s" : null }));
  const entries = prependEntries(entriesOf(log.slice(0, 1)), entriesOf(log.slice(1)));
  expect(entries).toEqual(entriesOf(log));
  expect(entries.map(({ events }) => events.length)).toEqual([3, 1]);
});
