// Calls that outlast a lost connection.

import { Backoff } from "./backoff.ts";
import { HubError } from "./errors.ts";
import type { Session } from "./session.ts";
import { newId } from "./values.ts";

/** Waits before the next try, or throws the error if there is to be none. */
export async function pauseOrThrow(session: Session, error: unknown, backoff: Backoff) {
  const mayRetry = error instanceof HubError && error.retryable && !session.ended;
  const delay = mayRetry ? backoff.nextDelay() : null;
  if (delay === null) throw error;
  await new Promise((resolve) => setTimeout(resolve, delay));
}

/** For an operation that is safe to repeat under a key. */
export async function callUntilAnswered<Reply>(
  session: Session,
  operation: string,
  input: object,
  key = newId(),
): Promise<Reply> {
  const backoff = new Backoff(session.giveUpAfter);
  for (;;) {
    try {
      return await session.calls.call<Reply>(operation, input, { key });
    } catch (error) {
      await pauseOrThrow(session, error, backoff);
    }
  }
}

/** After a lost connection it calls again, with `input` as it is then. */
export async function* subscribeUntilEnded<Value>(
  session: Session,
  operation: string,
  input: object,
  signal?: AbortSignal,
): AsyncGenerator<Value, void> {
  const backoff = new Backoff(session.giveUpAfter);
  for (;;) {
    try {
      for await (const value of session.calls.subscribe<Value>(operation, input, { signal })) {
        backoff.reset();
        yield value;
      }
      return;
    } catch (error) {
      if (signal?.aborted || (session.ended && !session.failure)) return;
      await pauseOrThrow(session, error, backoff);
    }
  }
}
