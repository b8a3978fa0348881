// Reading the log backwards without cutting a line of the timeline in two.

import type { EventPage, HubEvent } from "@canvas-hub/client";

/** A command, or several in a row that went on with one thing. Its events are the newest first. */
export interface Entry {
  last: HubEvent;
  events: HubEvent[];
  /** It has more events than were read. */
  isPartial?: boolean;
}

export interface Entries {
  /** The newest first. */
  entries: Entry[];
  hasOlder: boolean;
}

type ReadPage = (range: { before?: number; limit: number }) => Promise<EventPage>;

export const MAX_EVENTS = 50_000;
const MIN_ENTRIES = 20;
const FIRST_PAGE = 300;
const FURTHER_PAGE = 1000;
const REPEATING = ["TextEdited", "YjsUpdated", "NodeMoved", "NodeResized"];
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
  if (event.causation_id === (next.causation_id ?? next.id)) return true;
  if (event.actor !== last.actor || event.reversal || last.reversal) return false;
  const isRepeat =
    event.causation_id === null &&
    REPEATING.includes(event.type) &&
    event.type === last.type &&
    event.payload.id === last.payload.id;
  return (
    (isRepeat && next.ts - event.ts < PAUSE_SECONDS) ||
    (!!event.series && event.series === last.series)
  );
}

/** At least a page and a screenful of entries, each whole. `version` is the log's when it began. */
export async function readEntries(
  read: ReadPage,
  before?: number,
): Promise<Entries & { version: number }> {
  const { events, next: first, version } = await read({ before, limit: FIRST_PAGE });
  const entries = entriesOf(events);
  let [next, count] = [first, events.length];
  while (next !== null) {
    const page = await read({ before: next, limit: FURTHER_PAGE });
    for (const event of page.events) {
      const oldest = entries.at(-1);
      const goesOn = oldest !== undefined && belongsTo(event, oldest);
      if (count++ >= MAX_EVENTS || (!goesOn && entries.length >= MIN_ENTRIES)) {
        if (goesOn) oldest.isPartial = true;
        return { entries, hasOlder: true, version };
      }
      if (goesOn) oldest.events.push(event);
      else entries.push({ last: event, events: [event] });
    }
    next = page.next;
  }
  return { entries, hasOlder: false, version };
}

/** New entries on top of those that were read before. The oldest may go on with the newest. */
export function prependEntries(newer: Entry[], older: Entry[]): Entry[] {
  const [above, below] = [newer.at(-1), older[0]];
  if (!above || !below || !belongsTo(below.last, above)) return [...newer, ...older];
  const joined = { ...below, last: above.last, events: [...above.events, ...below.events] };
  return [...newer.slice(0, -1), joined, ...older.slice(1)];
}
