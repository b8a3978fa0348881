import type { AnyNodes, CoreClient, JsonObject } from "@canvas-hub/client/core";

/**
 * Add your types to this once, and every hook has them:
 *
 *     declare module "@canvas-hub/react" {
 *       interface Register { nodes: { ticket: Ticket }; presence: { cursor: Point } }
 *     }
 */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to.
export interface Register {}

export type Nodes = Register extends { nodes: infer Given } ? Given : AnyNodes;
export type Presence = Register extends { presence: infer Given } ? Given : JsonObject;
export type HubClient = CoreClient<Nodes, Presence>;

/** What a selector reads: a client, or a viewer of its history. */
export type Canvas = Pick<
  HubClient,
  "nodes" | "edges" | "childrenOf" | "edgesAt" | "onNode" | "onEdge" | "onChange"
>;
