export type { Accounts, Person, PersonalToken } from "./accounts.ts";
export type { ActivityOptions, Agent, AgentOptions, AgentStatus } from "./agent.ts";
export type { BlobData, StoredBlob, UploadOptions } from "./blobs.ts";
export { type Client, connect } from "./client.ts";
export type { ClientEvents, ClientOptions, Status } from "./client-options.ts";
export {
  anchorOf,
  type CommentChange,
  type CommentThread,
  type NewAnchor,
  type ThreadAnchor,
  type ThreadComment,
} from "./comment-changes.ts";
export type { CommentChanged, CommentOptions, Comments } from "./comments.ts";
export { type Connection, connectCalls } from "./connection.ts";
export type { CoreClient, FeatureApi } from "./core-client.ts";
export type { TextChange } from "./deltas.ts";
export type * from "./document-types.ts";
export type { AcceptOptions, Documents, IngestOptions, PlaceOptions } from "./documents.ts";
export type { DataEditor, TableEditor } from "./editors.ts";
export type { DataEdit, DataPath } from "./edits.ts";
export type { Unsubscribe } from "./emitter.ts";
export { type ErrorCode, HubError } from "./errors.ts";
export type {
  Checkpoint,
  Diff,
  EventPage,
  EventQuery,
  Fate,
  History,
  HistoryRewrite,
  Moment,
  NodeStatus,
  PastState,
  StructurePage,
} from "./history.ts";
export type { Inbox, InboxFilter, InboxItem, InboxPage } from "./inbox.ts";
export type { Context, Operation } from "./incoming-calls.ts";
export type { LiveCommentEvents, LiveComments } from "./live-comments.ts";
export { mergeText } from "./merging.ts";
export type { AnyNodes, NewNode, NodeOf, NodeUpdate } from "./node-types.ts";
export type * from "./notebook-types.ts";
export type { Notebooks } from "./notebooks.ts";
export { forgetCanvases, keptWorkspaces, unsentEdits } from "./offline-store.ts";
export type { OperationInput, OperationName, OperationOutput } from "./operations.ts";
export { inOrder, orderAt } from "./ordering.ts";
export type { CallOptions } from "./outgoing-calls.ts";
export type { Peer } from "./presence.ts";
export { locateQuote, type Quote, quoteOf } from "./quotes.ts";
export type { RedactedItem } from "./redactions.ts";
export type { GuestLink, LinkOptions, Links, Member, Members } from "./sharing.ts";
export { acceptInvitation, signIn, signOut } from "./signing-in.ts";
export type { FeedChoices, Simulation, SimulationOptions, SweepOptions } from "./simulation.ts";
export type * from "./simulation-types.ts";
export type { Cell, CellValue, Column, Position } from "./table.ts";
export { isRowHandle, rowHandle, shortId, Table, tableData } from "./table.ts";
export type { ImportedTable, TableFileOptions, Tables } from "./table-files.ts";
export { preloadText, type SharedText, type Typed } from "./texts.ts";
export type { ConnectionOptions, TokenSource } from "./transport.ts";
export type {
  CanvasEdge,
  CanvasNode,
  Command,
  Committed,
  HubEvent,
  Identity,
  JsonObject,
  Limits,
  Right,
  Role,
  SingleCommand,
  TextOptions,
  WorkspaceMeta,
  WriteOptions,
} from "./types.ts";
export { may } from "./types.ts";
export { newId } from "./values.ts";
export type { Viewer } from "./viewer.ts";
export type { Changes } from "./visible-state.ts";
export type { Reversal, Signal, Skipped, SourceRef } from "./wire.ts";
export type * from "./workflow-types.ts";
export type { RunOptions, Workflows } from "./workflows.ts";
export type { YjsArguments } from "./yjs-arguments.ts";
export type { ImportedZip, Zips } from "./zips.ts";
