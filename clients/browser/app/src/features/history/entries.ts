// Events, as the lines of a timeline.

import type { CanvasNode, HubEvent, JsonObject } from "@canvas-hub/client";
import { formatCount, nameOf } from "../../plugin-api/index.ts";
import { describeFieldEdits, describeTableEdits, editsIn } from "./dataEdits.ts";
import type { Entry } from "./paging.ts";

/** What is known of the nodes that events are about, also of those that are gone. */
export interface Nodes {
  nameOf(id: string): string;
  isTable(id: string): boolean;
}

/** A node or an edge that an entry is about. */
export interface Subject {
  kind: "node" | "edge";
  id: string;
  name: string;
}

const MAX_SUBJECTS = 1000;

const VERBS = new Map([
  ["NodeRemoved", "removed"],
  ["NodeAdded", "added"],
  ["TextEdited", "wrote in"],
  ["YjsUpdated", "wrote in"],
  ["DataEdited", "changed"],
  ["NodeUpdated", "changed"],
  ["NodeReparented", "regrouped"],
  ["NodeResized", "resized"],
  ["NodeMoved", "moved"],
  ["EdgeAdded", "added"],
  ["EdgeRemoved", "removed"],
  ["EdgeUpdated", "changed"],
]);

const COUNTERPARTS = new Map([
  ["NodeRemoved", "NodeAdded"],
  ["EdgeAdded", "EdgeRemoved"],
]);

// The star stands for the node.
const PHRASES = new Map([
  ["WORKSPACE_PROVISIONING", "provisioned *"],
  ["WORKSPACE_PROVISION_FAILED", "marked * as failed"],
  ["WORKSPACE_ONLINE", "brought * online"],
  ["WORKSPACE_OFFLINE", "took * offline"],
  ["WORKSPACE_DEGRADED", "marked * as degraded"],
  ["WORKSPACE_REMOVED", "removed *"],
  ["WORKSPACE_MOVED", "moved * in the org chart"],
  ["WORKSPACE_EXPANDED", "expanded * into a team"],
  ["WORKSPACE_COLLAPSED", "collapsed the team of *"],
  ["AGENT_ASSIGNED", "gave * an agent"],
  ["AGENT_REMOVED", "took the agent from *"],
  ["AGENT_REPLACED", "replaced the agent of *"],
  ["AGENT_MOVED", "moved the agent of *"],
  ["AGENT_CARD_UPDATED", "updated the card of *"],
  ["WorkspaceRenamed", "renamed the workspace"],
  ["DocBronzed", "added the document *"],
  ["DocSilvered", "read the text of *"],
  ["DocPolished", "put the text of * in reading order"],
  ["DocReplaced", "marked * as a revision"],
  ["DocGolded", "finished reading *"],
  ["DocReread", "updated the reading of *"],
  ["CellExecuted", "finished running *"],
  ["NotebookRenamed", "gave * its file"],
  ["FmuUploaded", "added the model *"],
  ["SimulationCompleted", "simulated *"],
]);

// The first is for a thread on a node, and the second for any other.
const COMMENT_PHRASES = new Map([
  ["CommentAdded", ["commented on *", "commented"]],
  ["CommentEdited", ["edited a comment on *", "edited a comment"]],
  ["CommentDeleted", ["deleted a comment on *", "deleted a comment"]],
  ["ThreadResolved", ["resolved a thread on *", "resolved a thread"]],
  ["ThreadReopened", ["reopened a thread on *", "reopened a thread"]],
]);

/** The hub adds these to a command that changes a result's inputs. */
function isStaleMark({ type, payload }: HubEvent): boolean {
  if (type !== "NodeUpdated" || payload.label != null) return false;
  const fields = Object.keys(payload.data ?? {});
  return fields.sort().join() === "changed,stale";
}

const isOfEdge = ({ type, payload }: HubEvent) => type.startsWith("Edge") || "edge" in payload;
const idIn = ({ payload }: HubEvent) => payload.edge ?? payload.id;

/** Of one node or edge, it says what in it was changed. */
function describeDataEdits(events: HubEvent[], nodes: Nodes): string {
  const ofNodes = events.filter((each) => !isOfEdge(each));
  const chosen = ofNodes.length ? ofNodes : events;
  const count = new Set(chosen.map(idIn)).size;
  if (count > 1) return `changed ${formatCount(count, ofNodes.length ? "node" : "edge")}`;
  const edits = chosen
    .filter(({ type }) => type === "DataEdited")
    .reverse()
    .flatMap(editsIn);
  if (!ofNodes.length) return `${describeFieldEdits(edits)} an edge`;
  const id = String(idIn(ofNodes[0] as HubEvent));
  const description = nodes.isTable(id) ? describeTableEdits(edits) : undefined;
  return `${description ?? describeFieldEdits(edits)} “${nodes.nameOf(id)}”`;
}

/** What the actor did, to follow their name. */
export function describeEntry(entry: Entry, nodes: Nodes): string {
  const { last } = entry;
  const events = entry.events.filter((each) => !isStaleMark(each));
  const { type, payload, reversal } = last;
  const subjectOf = ({ payload }: HubEvent) => `“${nodes.nameOf(String(payload.id))}”`;
  const why = typeof payload.reason === "string" ? `: ${payload.reason}` : "";
  if (reversal?.kind === "restore") return `restored version ${reversal.version}`;
  if (reversal?.kind === "revert") return `reverted changes since version ${reversal.version}`;
  if (type === "CanvasSnapshot") return `named this version “${payload.name}”`;
  if (type === "HistoryRedacted")
    return `redacted the past of ${isOfEdge(last) ? "an edge" : subjectOf(last)}`;
  if (type === "HistoryTrimmed") return `removed the history before version ${payload.before}`;
  const [onNode, elsewhere] = COMMENT_PHRASES.get(type) ?? [];
  if (onNode && elsewhere) {
    const node = payload.target_id;
    return typeof node === "string" ? onNode.split("*").join(`“${nodes.nameOf(node)}”`) : elsewhere;
  }
  if (type === "DocFailed") {
    const isAborted =
      payload.status === "aborted" || (payload.error as JsonObject)?.code === "ABORTED";
    if (isAborted) return `stopped the reading of ${subjectOf(last)}`;
    return `could not read ${subjectOf(last)}${payload.problem ? `: ${payload.problem}` : ""}`;
  }
  if (type === "DocCorrected") {
    const what = payload.removed ? "took back the correction of" : "corrected";
    return `${what} a table on page ${payload.page} of ${subjectOf(last)}`;
  }
  if (type === "KernelChanged")
    return `marked the kernel of ${subjectOf(last)} as ${payload.status}`;
  if (type === "CellQueued") {
    const count = events.filter((each) => each.type === type).length;
    return `ran ${count > 1 ? formatCount(count, "cell") : subjectOf(last)}`;
  }
  if (!events.length) {
    const { stale } = payload.data as JsonObject;
    return `made ${subjectOf(last)} ${stale ? "stale" : "current again"}`;
  }
  const phrase = PHRASES.get(type);
  if (phrase) return phrase.split("*").join(subjectOf(last)) + why;
  const way = reversal && (reversal.kind === "undo" ? "undid a change" : "redid a change");
  const told = (description: string) => (way ? `${way}, which ${description}` : description);
  if (events.some((each) => each.type === "CanvasCleared")) return "cleared the canvas";
  const meant = events.filter((each) => each.type !== "DataEdited" || editsIn(each).length);
  const describeKind = (kind: string, except: ReadonlySet<unknown> = new Set()) => {
    const found = meant.filter((each) => each.type === kind && !except.has(each.payload.id));
    const [first, count] = [found[0], new Set(found.map((each) => each.payload.id)).size];
    if (!first) return undefined;
    const [noun, one] = kind.startsWith("Edge") ? ["edge", "an edge"] : ["node", subjectOf(first)];
    const many = `${entry.isPartial ? "at least " : ""}${formatCount(count, noun)}`;
    return `${VERBS.get(kind)} ${count > 1 ? many : one}`;
  };
  for (const kind of VERBS.keys()) {
    const description = describeKind(kind);
    if (!description) continue;
    if (kind === "DataEdited")
      return told(
        describeDataEdits(
          meant.filter(({ type }) => type === kind || type === "NodeUpdated"),
          nodes,
        ),
      );
    // One that was both, as an edge that is reversed, counts once.
    const own = new Set(events.filter(({ type }) => type === kind).map((it) => it.payload.id));
    const counterpart = COUNTERPARTS.get(kind);
    const other = counterpart && describeKind(counterpart, own);
    return told(other ? `${description} and ${other}` : description) + why;
  }
  return way ? `${way}, and found it changed by someone else` : `recorded ${type}`;
}

/** The nodes first. */
export function subjectsOf({ events }: Entry, nodes: Nodes): Subject[] {
  const changes = events.filter(({ type }) => VERBS.has(type));
  const idsIn = (some: HubEvent[]) => [...new Set(some.map((each) => String(idIn(each))))];
  const edgeName = (id: string) => {
    const ofEdge = changes.filter((each) => isOfEdge(each) && idIn(each) === id);
    const label = ofEdge.find(({ payload }) => payload.label)?.payload.label;
    return `Edge ${String(label ?? id).slice(0, 200)}`;
  };
  const nodeIds = idsIn(changes.filter((each) => !isOfEdge(each))).slice(0, MAX_SUBJECTS);
  const edgeIds = idsIn(changes.filter(isOfEdge)).slice(0, MAX_SUBJECTS - nodeIds.length);
  return [
    ...nodeIds.map((id): Subject => ({ kind: "node", id, name: nodes.nameOf(id) })),
    ...edgeIds.map((id): Subject => ({ kind: "edge", id, name: edgeName(id) })),
  ];
}

/** For nodes that are gone, what these events last called them. */
export function namesIn(events: HubEvent[]): Map<string, string> {
  const names = new Map<string, string>();
  for (const { type, payload } of events.toReversed()) {
    if (type === "NodeAdded" && payload.redacted) names.set(String(payload.id), "Redacted");
    else if (type === "NodeAdded") names.set(String(payload.id), nameOf(payload as CanvasNode));
    else if (type === "NodeUpdated" && payload.label)
      names.set(String(payload.id), String(payload.label).slice(0, 200));
  }
  return names;
}
