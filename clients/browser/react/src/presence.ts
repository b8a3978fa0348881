"use client";

import type { Peer } from "@canvas-hub/client/core";
import { useCallback } from "react";
import { useClient } from "./context.ts";
import type { Presence } from "./register.ts";
import { type IsEqual, useSelection } from "./store.ts";

/** One person may have several sessions, so use `session` as a key. */
export interface Other extends Peer<Presence> {
  session: string;
}

// So that an `Other` stays the same object until its presence changes.
const known = new WeakMap<Peer<Presence>, Other>();

/** The other sessions that have a presence, or what `select` computes from them. */
export function useOthers(): readonly Other[];
export function useOthers<Value>(
  select: (others: readonly Other[]) => Value,
  isEqual?: IsEqual<Value>,
): Value;
export function useOthers(
  select: (others: readonly Other[]) => unknown = (others) => others,
  isEqual?: IsEqual<unknown>,
): unknown {
  const client = useClient();
  const subscribe = useCallback((notify: () => void) => client.on("peers", notify), [client]);
  const read = () => select([...client.peers].map(toOther));
  return useSelection(subscribe, () => client.peers, read, isEqual);
}

function toOther([session, peer]: [string, Peer<Presence>]): Other {
  const other = known.get(peer) ?? { ...peer, session };
  known.set(peer, other);
  return other;
}
