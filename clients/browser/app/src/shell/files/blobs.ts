// Stored files: where they are, saving them, and taking them along to another workspace.

import type { CanvasNode } from "@canvas-hub/client";
import type { Editor } from "../editor/editor.ts";
import { HUB_URL } from "../hub.ts";
import { typeOf } from "../registry/nodeTypes.ts";
import { toastError } from "../ui/Toasts.tsx";
import { isHash } from "../values.ts";

const REVOKE_AFTER_MS = 60_000;
const COPIES_AT_ONCE = 8;

/** Anyone may write a node's data, so only a hash gets into an address. */
export function blobHashOf({ data }: Pick<CanvasNode, "data">): string | null {
  return isHash(data?.blob) ? data.blob : null;
}

/** With a name, it is a download. */
export function blobUrl(hash: string, name?: string): string {
  const url = new URL(`blob/${hash}`, HUB_URL);
  if (name) url.searchParams.set("name", name);
  return url.href;
}

export function downloadFile(url: string, name: string): void {
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
}

export function saveFile(blob: Blob, name: string): void {
  const url = URL.createObjectURL(blob);
  downloadFile(url, name);
  setTimeout(() => URL.revokeObjectURL(url), REVOKE_AFTER_MS);
}

/** Lets this workspace's readers see the files of nodes that are about to be pasted into it. */
export function copyBlobsOf({ client }: Editor, nodes: CanvasNode[]): void {
  const hashesOf = (node: CanvasNode) => [
    ...[blobHashOf(node) ?? []].flat(),
    ...(typeOf(node).blobsOf?.(node) ?? []),
  ];
  const hashes = new Set(nodes.flatMap(hashesOf));
  if (!hashes.size) return;
  for (const node of client.nodes.values()) for (const hash of hashesOf(node)) hashes.delete(hash);
  const waiting = hashes.values();
  const copyRest = async () => {
    for (const hash of waiting) {
      await client
        .call("blobs.copy", { hash })
        .catch(toastError("The file of a pasted node could not be copied"));
    }
  };
  for (let lane = 0; lane < COPIES_AT_ONCE; lane++) void copyRest();
}
