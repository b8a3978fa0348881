// Reading events without missing any: from a cursor that the hub keeps, or from a version.

import { HubError } from "./errors.ts";
import { callUntilAnswered, subscribeUntilEnded } from "./retries.ts";
import type { Session } from "./session.ts";
import type { HubEvent } from "./types.ts";

export interface ConsumeOptions {
  /** Slugs, or `"*"` for all that you may read, with those that come later. */
  workspaces?: string | string[];
  types?: string[];
  /** Where a new consumer begins. */
  start?: "beginning" | "now";
  /** Ends the iteration. */
  signal?: AbortSignal;
}

export type ConsumedEvent = HubEvent & {
  workspace: string;
  /** The same each time that the event comes, so a write under it lands once. */
  key: string;
  /** Say that it is dealt with, and so are the earlier events of its workspace. */
  ack(): Promise<void>;
};

interface Batch {
  events: { event: HubEvent; key: string; cursor: string }[];
}

export async function* consume(
  session: Session,
  name: string,
  { workspaces = "*", signal, ...rest }: ConsumeOptions,
): AsyncGenerator<ConsumedEvent, void> {
  const input = { ...rest, name, workspaces: workspaces === "*" ? "*" : [workspaces].flat() };
  for await (const batch of subscribeUntilEnded<Batch>(session, "consumers.read", input, signal))
    for (const { event, key, cursor } of batch.events) {
      const ack = async () => {
        await callUntilAnswered(session, "consumers.ack", { name, cursor });
      };
      yield { ...event, workspace: event.workspace_id, key, ack };
    }
}

export async function* eventsAfter(session: Session, after: number): AsyncGenerator<HubEvent> {
  type Message = { events: HubEvent[]; cursor: string; version: number; state?: unknown };
  const input = { after: String(after), edits: true, snapshot: false };
  for await (const message of subscribeUntilEnded<Message>(session, "canvas.watch", input)) {
    if (message.state) {
      const why = "the log is shorter, or was restored, redacted or trimmed since";
      const problem = `The events after version ${after} cannot be given: ${why}.`;
      throw new HubError("VERSION_NOT_FOUND", problem, { version: message.version });
    }
    input.after = message.cursor;
    yield* message.events;
  }
}
