import { defineConfig } from "vitest/config";
import { alias } from "./aliases.ts";

// Some of the app's modules read the page's address or storage as they load.
const environment = "happy-dom";
const PLUGINS = ["app/tests/canvas.test.ts", "app/tests/{plugin-api,shell/registry}/*.test.ts"];

export default defineConfig({
  resolve: { alias },
  test: {
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 60_000, interval: 10 } },
    projects: [
      { extends: true, test: { name: "sdk", include: ["sdk/**/*.test.ts"] } },
      { extends: true, test: { name: "react", include: ["react/tests/*.test.tsx"] } },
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
