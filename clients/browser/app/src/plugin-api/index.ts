// All that a feature may import from the app, beside `markdown.ts` and `codeEditor.ts`.

export type * from "./plugin.ts";
export * from "./toolkit.ts";
