import { defineConfig } from "vitest/config";

// Some of the app's modules read the page's address or storage as they load.
const environment = "happy-dom";
const PLUGINS = ["app/tests/canvas.test.ts", "app/tests/{plugin-api,shell/registry}/*.test.ts"];

export default defineConfig({
  resolve: {
    alias: { "@canvas-hub/client": `${import.meta.dirname}/sdk/src/index.ts` },
  },
  test: {
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 60_000, interval: 10 } },
    projects: [
      { extends: true, test: { name: "sdk", include: ["sdk/**/*.test.ts"] } },
      // Loading the app takes a second, so its tests share it, except those that change its plugins.
      {
        extends: true,
        test: {
          name: "app",
          environment,
          include: ["app/tests/**/*.test.ts"],
          exclude: PLUGINS,
          isolate: false,
        },
      },
      { extends: true, test: { name: "app-plugins", environment, include: PLUGINS } },
    ],
  },
});
