// Writes the SDK's generated types. It starts a hub of its own, with an empty data folder.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { operationTypes } from "./operations.ts";
import { wireTypes } from "./wire.ts";

const write = (name: string, text: string) =>
  writeFileSync(new URL(`../src/${name}`, import.meta.url), text);

const data = mkdtempSync(join(tmpdir(), "hub-schema-"));
// The developer's own settings could disable an extension, or point at a real database.
const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("HUB_"));
const hub = spawn("hub", ["serve", "--data", data, "--port", "0", "--log-level", "error"], {
  env: Object.fromEntries(inherited),
  stdio: ["ignore", "pipe", "inherit"],
});
const closed = once(hub, "close");
try {
  const { value: firstLine } = await createInterface(hub.stdout)[Symbol.asyncIterator]().next();
  const url = /http:\S+/.exec(firstLine ?? "")?.[0];
  if (!url) throw new Error("The hub did not start.");
  write("wire.ts", await wireTypes());
  write("operation-types.ts", await operationTypes(url));
} finally {
  hub.kill();
  await closed;
  rmSync(data, { recursive: true });
}
