import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: {
    alias: { "@canvas-hub/client": `${import.meta.dirname}/sdk/src/index.ts` },
  },
  test: {
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 60_000, interval: 10 } },
  },
});
