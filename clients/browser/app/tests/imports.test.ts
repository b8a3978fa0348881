// The lint's import rules, on small trees that break them.

import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

const BROWSER = join(import.meta.dirname, "../..");

const FILES = {
  "shell/a.ts": 'import type {} from "../features/notes/index.ts";',
  "shell/b.ts": 'import type { C } from "./c.ts"; export type B = C[];',
  "shell/c.ts": 'import type { B } from "./b.ts"; export type C = { b: B };',
  "plugin-api/index.ts": "export {};",
  "plugin-api/install.ts": 'import("../features/notes/index.ts");',
  "features/notes/index.ts": 'import "../../plugin-api/index.ts";',
  "features/tables/index.ts": 'import "../notes/index.ts"; import "./grid.ts";',
  "features/tables/grid.ts": 'import "../../shell/b.ts";',
};

test("each import that goes the wrong way fails the check", () => {
  const root = mkdtempSync(join(tmpdir(), "imports-"));
  for (const [name, text] of Object.entries(FILES)) {
    const path = join(root, "app/src", name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  const program = join(BROWSER, "node_modules/.bin/depcruise");
  const options = ["app/src", "--config", join(BROWSER, ".dependency-cruiser.js"), "--no-progress"];
  const { status, stdout } = spawnSync(process.execPath, [program, ...options], {
    cwd: root,
    encoding: "utf8",
    env: { NO_COLOR: "1" },
  });
  rmSync(root, { recursive: true });
  expect(stdout.match(/(?<=error )\S+: \S+/g)?.sort()).toEqual([
    "feature-imports-only-plugin-api: app/src/features/tables/grid.ts",
    "feature-imports-only-plugin-api: app/src/features/tables/index.ts",
    "no-cycle: app/src/shell/b.ts",
    "plugin-api-imports-no-feature: app/src/plugin-api/install.ts",
    "shell-imports-only-shell: app/src/shell/a.ts",
  ]);
  expect(status).not.toBe(0);
});
