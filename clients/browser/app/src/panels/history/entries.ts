// Events, as the lines of a timeline.

import type { CanvasNode, HubEvent, JsonObject } from "@canvas-hub/client";
import { nameOf } from "../../nodes/registry.ts";
import { counted } from "../../ui/words.ts";

/** A command, or several in a row that went on with one thing. Its events are the newest first. */
export interface Entry {
  last: HubEvent;
  events: HubEvent[];
}

const VERBS = new Map([
  ["NodeRemoved", "removed"],
  ["NodeAdded", "added"],
  ["TextEdited", "wrote in"],
  ["NodeUpdated", "changed"],
  ["NodeReparented", "regrouped"],
  ["NodeResized", "resized"],
  ["NodeMoved", "moved"],
  ["EdgeAdded", "added"],
  ["EdgeRemoved", "removed"],
  ["EdgeUpdated", "changed"],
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
  ["DocBronzed", "added the document *"],
  ["DocSilvered", "read the text of *"],
  ["DocPolished", "put the text of * in reading order"],
  ["DocGolded", "finished reading *"],
  ["CellExecuted", "finished running *"],
  ["NotebookRenamed", "gave * its file"],
  ["FmuUploaded", "added the model *"],
  ["SimulationCompleted", "simulated *"],
]);

const REPEATING = ["TextEdited", "NodeMoved", "NodeResized"];
const PAUSE_SECONDS = 60;

export function entriesOf(events: HubEvent[]): Entry[] {
  const entries: Entry[] = [];
  for (const event of events) {
    const entry = entries.at(-1);
    if (entry && belongsTo(event, entry)) entry.events.push(event);
    else entries.push({ last: event, events: [event] });
  }
  return entries;
}

function belongsTo(event: HubEvent, { last, events }: Entry): boolean {
  const next = events.at(-1) as HubEvent;
  if (event.causation_id !== null) return event.causation_id === (next.causation_id ?? next.id);
  if (event.actor !== last.actor || event.reversal || last.reversal) return false;
  const isRepeat =
    REPEATING.includes(event.type) &&
    event.type === last.type &&
    event.payload.id === last.payload.id;
  return (
    (isRepeat && next.ts - event.ts < PAUSE_SECONDS) ||
    (!!event.series && event.series === last.series)
  );
}

/** The hub adds these to a command that changes a result's inputs. */
function isStaleMark({ type, payload }: HubEvent): boolean {
  if (type !== "NodeUpdated" || payload.label != null) return false;
  const fields = Object.keys(payload.data ?? {});
  return fields.sort().join() === "changed,stale";
}

/** What the actor did, to follow their name. */
export function deedOf(entry: Entry, names: (id: string) => string): string {
  const { last } = entry;
  const events = entry.events.filter((each) => !isStaleMark(each));
  const { type, payload, reversal } = last;
  const subjectOf = ({ payload }: HubEvent) => `“${names(String(payload.id))}”`;
  const why = typeof payload.reason === "string" ? `: ${payload.reason}` : "";
  if (reversal?.kind === "restore") return `restored version ${reversal.version}`;
  if (reversal?.kind === "revert") return `reverted changes since version ${reversal.version}`;
  if (type === "CanvasSnapshot") return `named this version “${payload.name}”`;
  if (type === "DocFailed") {
    if (payload.status === "aborted") return `stopped the reading of ${subjectOf(last)}`;
    return `could not read ${subjectOf(last)}${payload.problem ? `: ${payload.problem}` : ""}`;
  }
  if (type === "KernelChanged")
    return `marked the kernel of ${subjectOf(last)} as ${payload.status}`;
  if (type === "CellQueued") {
    const count = events.filter((each) => each.type === type).length;
    return `ran ${count > 1 ? counted(count, "cell") : subjectOf(last)}`;
  }
  if (!events.length) {
    const { stale } = payload.data as JsonObject;
    return `made ${subjectOf(last)} ${stale ? "stale" : "current again"}`;
  }
  const phrase = PHRASES.get(type);
  if (phrase) return phrase.split("*").join(subjectOf(last)) + why;
  const way = reversal && (reversal.kind === "undo" ? "undid a change" : "redid a change");
  const told = (deed: string) => (way ? `${way}, which ${deed}` : deed);
  if (events.some((each) => each.type === "CanvasCleared")) return "cleared the canvas";
  for (const [kind, verb] of VERBS) {
    const found = events.filter((each) => each.type === kind);
    const [first, count] = [found[0], new Set(found.map((each) => each.payload.id)).size];
    if (first && kind.startsWith("Edge"))
      return told(`${verb} ${count > 1 ? counted(count, "edge") : "an edge"}`);
    if (first)
      return told(`${verb} ${count > 1 ? counted(count, "node") : subjectOf(first)}`) + why;
  }
  return way ? `${way}, and found it changed by someone else` : `recorded ${type}`;
}

/** For nodes that are gone, what these events last called them. */
export function namesIn(events: HubEvent[]): Map<string, string> {
  const names = new Map<string, string>();
  for (const { type, payload } of events.toReversed()) {
    if (type === "NodeAdded") names.set(String(payload.id), nameOf(payload as CanvasNode));
    else if (type === "NodeUpdated" && payload.label)
      names.set(String(payload.id), String(payload.label).slice(0, 200));
  }
  return names;
}
