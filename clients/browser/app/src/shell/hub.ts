// Where the hub is, which page this is, its HTTP routes and its signals.

import {
  type Client,
  HubError,
  type OperationInput,
  type OperationName,
  type OperationOutput,
  type Unsubscribe,
} from "@canvas-hub/client";
import { type MouseEvent, useSyncExternalStore } from "react";

export const HUB_URL = new URL(document.baseURI);

/** With `at`, such as `{node: id}`, it opens at that place. */
export function pageOf(slug: string | null, at: Record<string, string> = {}): string {
  const url = new URL(slug === null ? "./" : `w/${slug}`, HUB_URL);
  url.search = new URLSearchParams(at).toString();
  return url.href;
}

export function navigate(url: string): void {
  history.pushState(null, "", url);
  dispatchEvent(new PopStateEvent("popstate"));
}

/** For a link's `onClick`. A click that asks for a new tab is left to the browser. */
export function follow(event: MouseEvent<HTMLAnchorElement>): void {
  if (event.metaKey || event.ctrlKey || event.shiftKey) return;
  event.preventDefault();
  navigate(event.currentTarget.href);
}

function onNavigation(listener: () => void): () => void {
  addEventListener("popstate", listener);
  return () => removeEventListener("popstate", listener);
}

export function useWorkspaceSlug(): string | null {
  const path = useSyncExternalStore(onNavigation, () => location.pathname);
  return /^w\/([^/]+)/.exec(path.slice(HUB_URL.pathname.length))?.[1] ?? null;
}

export function useFragment(): string {
  return useSyncExternalStore(onNavigation, () => location.hash.slice(1));
}

export async function request<Reply>(method: string, path: string, body?: unknown): Promise<Reply> {
  const content = body instanceof Blob || body === undefined ? body : JSON.stringify(body);
  let reply: Response;
  let value: Reply & { code: string; message: string; details?: unknown };
  try {
    reply = await fetch(new URL(path, HUB_URL), { method, body: content });
    value = await reply.json();
  } catch {
    throw new HubError("CONNECTION_FAILED", "the hub cannot be reached");
  }
  if (!reply.ok) throw new HubError(value.code, value.message, value.details);
  return value;
}

/** A call over HTTP, which needs no socket, and fails at once while offline. */
export async function callHub<Name extends OperationName>(
  operation: Name,
  input: OperationInput<Name> | Record<string, never> = {},
): Promise<OperationOutput<Name>> {
  const path = `api/${operation.replace(".", "/")}`;
  return (await request<{ data: OperationOutput<Name> }>("POST", path, input)).data;
}

/** Anyone may send a signal of any name. Only the hub's have no actor. */
export function onHubSignal<Payload>(
  client: Client,
  wanted: string,
  listener: (payload: Payload) => void,
): Unsubscribe {
  return client.on("signal", ({ name, actor, payload }) => {
    if (name === wanted && actor == null) listener(payload as Payload);
  });
}

export function needsSignIn(error: unknown): boolean {
  return error instanceof HubError && /^(UNAUTHENTICATED|TOKEN_)/.test(error.code);
}

/** The hub's messages are written to follow a colon. */
export function errorMessage(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return `${message.charAt(0).toUpperCase()}${message.slice(1)}`.replace(/[^.!?]$/, "$&.");
}
