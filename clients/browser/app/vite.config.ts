import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { defineConfig, type Plugin } from "vite";
import { alias } from "../aliases.ts";

/** Emits the service worker, with the list of this build's files. */
const worker: Plugin = {
  name: "worker",
  generateBundle(_, bundle) {
    const isNeeded = (name: string) => !name.endsWith(".woff2") || name.includes("-latin-wght");
    const files = Object.keys(bundle).filter(
      (name) => name.startsWith("assets/") && isNeeded(name),
    );
    const build = createHash("sha256").update(files.join()).digest("hex").slice(0, 12);
    const body = readFileSync(new URL("worker.js", import.meta.url), "utf8");
    const source = `const BUILD = "${build}";\nconst FILES = ${JSON.stringify(files)};\n${body}`;
    this.emitFile({ type: "asset", fileName: "worker.js", source });
  },
};

export default defineConfig({
  base: "./",
  plugins: [worker],
  resolve: { alias },
  build: {
    // Libraries mark modules for React's server components, which mean nothing here.
    rolldownOptions: {
      onLog: (level, log, usual) =>
        log.code === "MODULE_LEVEL_DIRECTIVE" ? undefined : usual(level, log),
    },
    chunkSizeWarningLimit: 600, // In kB. The canvas, with React Flow and the SDK, has about 500.
    assetsInlineLimit: 0, // The content security policy allows no inline fonts.
    cssTarget: ["chrome123", "firefox128", "safari17.5"], // They have light-dark().
  },
});
