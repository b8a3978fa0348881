// Apart from `index.ts`, so that CodeMirror loads with the first view that needs it.

export { bindSharedText } from "../shell/text/binding.ts";
export { codeEditing } from "../shell/text/code.ts";
