// The app's import rules. Imports of types count too.
//
//   main.tsx, canvas.ts  ->  features/<name>/  ->  plugin-api/  ->  shell/  ->  the SDK

const rule = (name, comment, from, to) => ({ name, comment, severity: "error", from, to });

export default {
  forbidden: [
    rule("no-cycle", "Move what both files need into a third.", {}, { circular: true }),
    rule(
      "no-unresolved",
      "An import that cannot be resolved cannot be checked.",
      {},
      { couldNotResolve: true, path: "^[.]" },
    ),
    rule(
      "shell-imports-only-shell",
      "Let the feature register this through the plugin API.",
      { path: "^app/src/shell/" },
      { path: "^app/", pathNot: "^app/src/shell/" },
    ),
    rule(
      "plugin-api-imports-no-feature",
      "Only canvas.ts names the features.",
      { path: "^app/src/plugin-api/" },
      { path: "^app/", pathNot: "^app/src/(shell|plugin-api)/" },
    ),
    rule(
      "feature-imports-only-plugin-api",
      "Export what the feature needs from plugin-api/toolkit.ts.",
      { path: "^app/src/features/([^/]+)/" },
      {
        path: "^app/",
        pathNot: ["^app/src/features/$1/", "^app/src/plugin-api/(index|markdown|codeEditor)[.]ts$"],
      },
    ),
    rule(
      "toolkit-stays-small",
      "These load on first use. Export them from markdown.ts or codeEditor.ts.",
      { path: "^app/src/plugin-api/toolkit[.]ts$" },
      { path: "^app/src/shell/text/(SafeMarkdown|CodeBox|TextEditor|binding|carets|code)[.]" },
    ),
    rule(
      "sdk-through-its-index",
      'Import it from "@canvas-hub/client" or "@canvas-hub/react".',
      { path: "^app/src/" },
      { path: "^(sdk|react)/", pathNot: "^(sdk|react)/src/index[.]ts$" },
    ),
  ],
  options: {
    doNotFollow: { path: ["node_modules", "^(sdk|react)/"] },
    tsPreCompilationDeps: true,
  },
};
