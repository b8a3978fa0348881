// A client's undo stacks: enough of each step to name it to the hub, and to show it undone at once.

import { MAX_STEP_IDS } from "./commands.ts";
import { evolve, subjectOf } from "./evolve.ts";
import type { HubEvent, Write } from "./types.ts";
import {
  applyRecording,
  estimatedBytes,
  joinRecords,
  type UndoRecord,
  undoRecords,
} from "./undo-records.ts";
import type * as wire from "./wire.ts";
import type { Workspace } from "./workspace.ts";

export type Direction = "undo" | "redo";

export interface UndoStep {
  ids: string[];
  /** Null until the hub has confirmed it. */
  version: number | null;
  /** Null if its events were not seen. */
  records: UndoRecord[] | null;
  series?: string | null;
  stack?: string | null;
  weight?: number;
}

/** Plain JSON. `deeper` counts the steps that the hub has below ours. */
export interface UndoStacksData {
  steps: Record<Direction, UndoStep[]>;
  deeper: Record<Direction, number>;
  openSeries: string | null;
  /** That of the last command on them. */
  version: number;
}

const MAX_STEPS = 200;
// Roughly in bytes, what the steps of a stack may hold. Older ones are then left to the hub.
const MAX_BYTES = 8_000_000;
// The hub counts no further.
const MAX_DEPTH = 100;
const OPPOSITE = { undo: "redo", redo: "undo" } as const;
const EMPTY: UndoStacksData = {
  steps: { undo: [], redo: [] },
  deeper: { undo: 0, redo: 0 },
  openSeries: null,
  version: 0,
};

export class UndoStacks implements UndoStacksData {
  steps: Record<Direction, UndoStep[]>;
  deeper: Record<Direction, number>;
  openSeries: string | null;
  version: number;

  constructor({ steps, deeper, openSeries, version }: UndoStacksData = EMPTY) {
    this.steps = { undo: [...steps.undo], redo: [...steps.redo] };
    this.deeper = { ...deeper };
    this.openSeries = openSeries;
    this.version = version;
  }

  startFrom({ undo, redo }: wire.Depths): void {
    const depthOf = (count: number) => (count < MAX_DEPTH ? count : Number.MAX_SAFE_INTEGER);
    this.deeper = { undo: depthOf(undo), redo: depthOf(redo) };
  }

  /**
   * An edit inside `data` is a step even if it changed nothing, as when someone else made the same
   * edit first. Its author cannot know that, and undoing it must not undo an earlier step.
   */
  addEdit(given: UndoStep, { editsData = false } = {}): void {
    [this.steps.redo, this.deeper.redo] = [[], 0];
    const last = given.series && given.series === this.openSeries && this.steps.undo.pop();
    const step = { ...given };
    if (last) {
      step.ids = [...last.ids, ...step.ids].slice(-MAX_STEP_IDS);
      step.records = last.records && step.records && joinRecords(last.records, step.records);
    }
    if (this.push("undo", step, { mayBeEmpty: editsData })) this.openSeries = step.series ?? null;
  }

  /** False for one that came to nothing. */
  push(direction: Direction, step: UndoStep, { mayBeEmpty = false } = {}): boolean {
    this.openSeries = null;
    if (step.records?.length === 0 && !mayBeEmpty) return false;
    const steps = this.steps[direction];
    steps.push({
      ...step,
      weight: step.records?.reduce((sum, it) => sum + estimatedBytes(it), 0) ?? 0,
    });
    let weight = steps.reduce((sum, each) => sum + (each.weight ?? 0), 0);
    while (steps.length > MAX_STEPS || (steps.length > 1 && weight > MAX_BYTES)) {
      weight -= steps.shift()?.weight ?? 0;
      this.deeper[direction]++;
    }
    return true;
  }

  /** The step that an undo or a redo with these ids is about, with those above it. */
  take(direction: Direction, ids?: string[] | null): UndoStep | undefined {
    this.openSeries = null;
    const at = this.steps[direction].findLastIndex(
      (it) => !ids || it.ids.some((id) => ids.includes(id)),
    );
    if (at >= 0) return this.steps[direction].splice(at)[0];
    if (ids || !this.deeper[direction]) return undefined;
    this.deeper[direction]--;
    return { ids: [], version: 0, records: null };
  }

  /** The hub does not have that step, or with no ids any. */
  forget(direction: Direction, ids?: string[] | null): void {
    this.take(direction, ids);
    if (!ids) [this.steps[direction], this.deeper[direction]] = [[], 0];
  }

  /** What a reversal has dealt with. */
  dropAfter(direction: Direction, version: number, stack?: string | null): void {
    this.openSeries = null;
    if (!this.steps[direction].length)
      this.deeper[direction] = Math.max(this.deeper[direction] - 1, 0);
    this.steps[direction] = this.steps[direction].filter(
      (step) => (step.version ?? 0) <= version || (stack && stack !== step.stack),
    );
  }

  /** Show a pending undo or redo. */
  reverse(state: Workspace, direction: Direction, { id, stack, payload }: Write): void {
    const step = this.take(direction, (payload as wire.Undo).step);
    const records = step?.records ? undoRecords(state, step.records) : null;
    if (step) this.push(OPPOSITE[direction], { ids: [id], version: null, records, stack });
  }
}

/** Keeps `stacks` level with the hub's: all of the actor's commands, or those of one `stack`. */
export class UndoHistory {
  actor: string | undefined;
  stack: string | undefined;
  stacks = new UndoStacks();
  // What the events so far of one of our commands did.
  #records: UndoRecord[] = [];
  #addsOrRemoves = false;
  #editsData = false;

  owns({ stack, undoable }: { stack?: string | null; undoable?: boolean }): boolean {
    return undoable !== false && (this.stack === undefined || this.stack === stack);
  }

  /** Apply a confirmed event. */
  follow(state: Workspace, event: HubEvent): void {
    const { type, version, series, stack, reversal } = event;
    const isOfActor = event.actor === this.actor && version > this.stacks.version;
    const isOwn = isOfActor && this.owns(event);
    if (isOwn) for (const each of applyRecording(state, event)) this.#records.push(each);
    else evolve(state, event);
    this.#addsOrRemoves ||= isOwn && (type === "NodeAdded" || type === "NodeRemoved");
    this.#editsData ||= isOwn && type === "DataEdited";
    if (!isOfActor || event.causation_id != null) return;
    const step = { ids: [event.id], version, records: this.#records.splice(0), series, stack };
    // A checkpoint is no step, nor an extension's command unless it adds or removes nodes.
    const isStep =
      this.#addsOrRemoves ||
      subjectOf(event) ||
      ["CanvasCleared", "ReversalSkipped"].includes(type) ||
      (type === "CanvasSnapshot" && step.records.length);
    const editsData = this.#editsData;
    this.#addsOrRemoves = this.#editsData = false;
    if (reversal?.kind === "undo" || reversal?.kind === "redo") {
      if (isOwn || !stack) this.stacks.dropAfter(reversal.kind, reversal.version, stack);
      if (isOwn) this.stacks.push(OPPOSITE[reversal.kind], step);
    } else if (isOwn && isStep) {
      this.stacks.addEdit(step, { editsData });
    }
    if (isOwn) this.stacks.version = version;
  }

  /** That of a redaction. The steps stay, for the hub to undo. */
  forgetContentBefore(version: number): void {
    const { steps } = this.stacks;
    const emptied = (step: UndoStep) =>
      (step.version ?? version) < version ? { ...step, records: null, weight: 0 } : step;
    [steps.undo, steps.redo] = [steps.undo.map(emptied), steps.redo.map(emptied)];
  }

  /** A snapshot has come in place of its events, so only the hub can undo it. */
  addUnseenStep(write: Write, version: number): void {
    if (!this.owns(write) || version <= this.stacks.version) return;
    const step = {
      ids: [write.id],
      version,
      records: null,
      series: write.series,
      stack: write.stack,
    };
    if (write.name === "undo" || write.name === "redo") {
      this.stacks.take(write.name, write.payload.step);
      this.stacks.push(OPPOSITE[write.name], step);
    } else if (write.name !== "checkpoint") {
      this.stacks.addEdit(step);
    }
    this.stacks.version = version;
  }
}
