// The hub's list of its enabled extensions.

import { HUB_URL } from "./hub.ts";

export interface ListedExtension {
  name: string;
  /** Its browser module, relative to the hub's root. */
  module: string | null;
}

const TIMEOUT_MS = 10_000;

/** Null if the hub cannot be reached and the service worker has no copy. */
export async function fetchExtensions(): Promise<ListedExtension[] | null> {
  try {
    const reply = await fetch(new URL("extensions.json", HUB_URL), {
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const { extensions } = await reply.json();
    return Array.isArray(extensions) ? extensions : null;
  } catch (error) {
    console.warn("The hub's extensions could not be listed.", error);
    return null;
  }
}
