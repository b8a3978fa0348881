import { defineConfig } from "vite";
import { backend } from "./backend.ts";

export default defineConfig({
  plugins: [
    {
      name: "backend",
      configureServer: (server) => void server.middlewares.use(backend()),
      configurePreviewServer: (server) => void server.middlewares.use(backend()),
    },
  ],
  build: { chunkSizeWarningLimit: 1000 }, // In kB. Most of it is Tiptap and React.
});
