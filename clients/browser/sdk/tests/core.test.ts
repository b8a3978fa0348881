import { build, type Rolldown } from "vite";
import { expect, test } from "vitest";
import * as core from "../src/core.ts";
import * as full from "../src/index.ts";

test("the core entry has every function of the full one", () => {
  expect(Object.keys(full).filter((name) => !(name in core))).toEqual([]);
});

test("an app's first load has only the APIs that it imports", async () => {
  const input = `${import.meta.dirname}/program.js`;
  const program = {
    name: "program",
    resolveId: (id: string) => (id === input ? id : null),
    load: (id: string) =>
      id === input
        ? 'import { connect, Comments } from "../src/core.ts"; use(connect, Comments);'
        : null,
  };
  const { output } = (await build({
    logLevel: "error",
    plugins: [program],
    build: { write: false, rolldownOptions: { input } },
  })) as Rolldown.RolldownOutput;
  const loaded = output
    .flatMap((each) => (each.type === "chunk" && !each.isDynamicEntry ? each.moduleIds : []))
    .join("\n");
  expect(loaded).toContain("src/comments.ts");
  expect(loaded).not.toMatch(
    /src\/(documents|workflows|notebooks|simulation)\.ts|yjs\.mjs|msgpack/,
  );
});
