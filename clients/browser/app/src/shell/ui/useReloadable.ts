import { useCallback, useMemo, useState } from "react";
import { useRequest } from "./useRequest.ts";

/** As `useRequest`, for a list that the user changes. `ask` must keep its identity. */
export function useReloadable<Value>(ask: () => Promise<Value>) {
  const [round, setRound] = useState(0);
  const { value, error } = useRequest(useMemo(() => () => ask(), [ask, round]));
  return { value, error, reload: useCallback(() => setRound((last) => last + 1), []) };
}
