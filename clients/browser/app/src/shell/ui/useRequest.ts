import type { HubError } from "@canvas-hub/client";
import { useEffect, useState } from "react";

interface RequestState<Value> {
  value?: Value;
  error?: HubError;
  /** It is the answer to an earlier question, or there is none yet. */
  isStale: boolean;
}

type Request<Value> = (signal: AbortSignal) => Promise<Value>;

const MAX_RETRIES = 3;

/** Asks whenever `ask` is another function, unless it changes again within `pause` milliseconds. */
export function useRequest<Value>(ask: Request<Value> | null, pause = 0): RequestState<Value> {
  const [last, setLast] = useState<{ to?: unknown; value?: Value; error?: HubError }>({});
  useEffect(() => {
    if (!ask) return;
    const stop = new AbortController();
    const { signal } = stop;
    const attempt = (retries: number): Promise<void> =>
      ask(signal).then(
        (value) => void (signal.aborted || setLast({ to: ask, value })),
        (error: HubError) => {
          if (signal.aborted) return;
          // A new call waits for the hub to be back.
          if (error.code === "CONNECTION_FAILED" && retries) return attempt(retries - 1);
          setLast({ to: ask, error });
        },
      );
    const timer = setTimeout(attempt, pause, MAX_RETRIES);
    return () => {
      clearTimeout(timer);
      stop.abort();
    };
  }, [ask, pause]);
  if (!ask) return { isStale: false };
  return { value: last.value, error: last.error, isStale: last.to !== ask };
}
