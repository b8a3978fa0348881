// `@canvas-hub/client/core`. A bundler keeps only the feature APIs that a program imports from here.

export { Comments } from "./comments.ts";
export type { ConsumedEvent, ConsumeOptions } from "./consuming.ts";
export { connect } from "./core-client.ts";
export { Documents } from "./documents.ts";
export { History } from "./history.ts";
export type * from "./index.ts";
export {
  acceptInvitation,
  anchorOf,
  connectCalls,
  forgetCanvases,
  HubError,
  inOrder,
  isRowHandle,
  keptWorkspaces,
  locateQuote,
  may,
  mergeText,
  newId,
  orderAt,
  preloadText,
  quoteOf,
  rowHandle,
  shortId,
  signIn,
  signOut,
  Table,
  tableData,
  unsentEdits,
} from "./index.ts";
export { Notebooks } from "./notebooks.ts";
export { Links, Members } from "./sharing.ts";
export { Simulation } from "./simulation.ts";
export { Tables } from "./table-files.ts";
export { Workflows } from "./workflows.ts";
export { Zips } from "./zips.ts";
