import type * as wire from "./wire.ts";

/** The hub's codes, two of the client's own, and those that operations declare. */
export type ErrorCode = wire.ErrorCode | "CONNECTION_FAILED" | "CLOSED" | (string & {});

const RETRYABLE = new Set<ErrorCode>([
  "CONNECTION_FAILED",
  "HELLO_TIMEOUT",
  "OUT_OF_ORDER",
  "RATE_LIMITED",
  "SHUTTING_DOWN",
  "SLOW_READER",
  "STORAGE_UNAVAILABLE",
]);

/**
 * An error from the hub or the client. After `CONNECTION_FAILED` or `CLOSED`, a write may or may
 * not have been stored.
 */
export class HubError extends Error {
  override name = "HubError";
  readonly code: ErrorCode;
  readonly details: unknown;
  readonly retryable: boolean;

  constructor(code: ErrorCode, message: string, details?: unknown) {
    super(message);
    this.code = code;
    this.details = details ?? undefined;
    this.retryable = RETRYABLE.has(code);
  }
}

export function fromWire(frame: { code: string; message: string; details?: unknown }): HubError {
  return new HubError(frame.code, frame.message, frame.details);
}

export function invalid(message: string): HubError {
  return new HubError("VALIDATION_ERROR", message);
}

export function limitExceeded(limit: string, value: number, what: string): HubError {
  const message = `${what}: the limit ${limit} is ${value}`;
  return new HubError("LIMIT_EXCEEDED", message, { limit, value });
}

export function aborted(reason?: string | null): HubError {
  const message = reason ? `the call was aborted: ${reason}` : "the call was aborted";
  return new HubError("ABORTED", message, reason ? { reason } : {});
}

/** The same refusal, saying which member of a batch caused it. */
export function inBatch(error: unknown, index: number): unknown {
  if (!(error instanceof HubError)) return error;
  const details = { ...(error.details as object), index };
  return new HubError(error.code, `commands[${index}]: ${error.message}`, details);
}

export function quoted(text: string): string {
  return JSON.stringify(text.length <= 140 ? text : `${text.slice(0, 140)}…`);
}
