// Prints what each import adds to an app's first load. Run it as `scripts/npm run sizes`.

import { gzipSync } from "node:zlib";
import { build, type Rolldown } from "vite";

const CORE = 'export { connect } from "@canvas-hub/client/core";';
const PROGRAMS = {
  core: CORE,
  "core and React": `${CORE} export * from "@canvas-hub/react";`,
  "core, React and Yjs": `${CORE} export * from "@canvas-hub/react"; export * from "@canvas-hub/react/yjs";`,
  full: 'export { connect } from "@canvas-hub/client";',
};

for (const [name, source] of Object.entries(PROGRAMS)) {
  const input = `${import.meta.dirname}/program.js`;
  const plugin = {
    name: "program",
    resolveId: (id: string) => (id === input ? id : null),
    load: (id: string) => (id === input ? source : null),
  };
  const { output } = (await build({
    logLevel: "error",
    plugins: [plugin],
    build: {
      write: false,
      rolldownOptions: { input, external: /^react/, preserveEntrySignatures: "allow-extension" },
    },
  })) as Rolldown.RolldownOutput;
  const chunks = output.filter((each) => each.type === "chunk");
  const kB = (isLater: boolean) => {
    const some = chunks.filter((each) => each.isDynamicEntry === isLater);
    const code = some.map((each) => each.code).join("");
    return `${(code.length / 1000).toFixed(1)} kB, ${(gzipSync(code).length / 1000).toFixed(1)} gzipped`;
  };
  console.log(`${name}: ${kB(false)}. Loaded on demand: ${kB(true)}`);
}
