import { defineConfig } from "vite";

// One module with its dependencies inside, so that a page can import it straight from the hub.
export default defineConfig({
  build: {
    lib: { entry: "src/index.ts", formats: ["es"], fileName: "canvas-hub" },
    rolldownOptions: { output: { codeSplitting: false } },
  },
});
