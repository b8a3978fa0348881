export type { CallOptions } from "./calling.ts";
export { type Client, connect, type WriteOptions } from "./client.ts";
export { type Connection, connectCalls } from "./connection.ts";
export type { Unsubscribe } from "./emitter.ts";
export { type ErrorCode, HubError } from "./errors.ts";
export type { ConnectionOptions, TokenSource } from "./link.ts";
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
  SingleCommand,
  WorkspaceMeta,
} from "./model.ts";
export { may } from "./model.ts";
export type { Peer } from "./presence.ts";
export type { Context, Operation } from "./serving.ts";
export { forgetCanvases, unsentEdits } from "./shelf.ts";
export { newId } from "./values.ts";
export type { Changes } from "./view.ts";
export type { Signal } from "./wire.ts";
export type { ClientEvents, ClientOptions, Status } from "./workspace-session.ts";
