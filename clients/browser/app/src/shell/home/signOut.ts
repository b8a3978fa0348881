// Signing out, in every tab. A socket that is open does not notice that the cookie has gone.

import { forgetCanvases } from "@canvas-hub/client";
import { useEffect } from "react";
import { request } from "../hub.ts";
import { toastError } from "../ui/Toasts.tsx";

const channel = new BroadcastChannel(`canvas-hub sign-out ${document.baseURI}`);

export async function signOut(): Promise<void> {
  // The first also ends an account's session. A hub may have no accounts.
  await request("POST", "accounts/sign-out").catch(() => request("DELETE", "api/session"));
  channel.postMessage(null);
  await removeOfflineCopies();
}

export function removeOfflineCopies(): Promise<void> {
  return forgetCanvases().catch(toastError("This browser may still have copies of your canvases"));
}

/** Calls `listener` when another tab signs out. */
export function useSignOut(listener: () => void): void {
  useEffect(() => {
    channel.addEventListener("message", listener);
    return () => channel.removeEventListener("message", listener);
  }, [listener]);
}
