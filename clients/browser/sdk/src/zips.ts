// A whole workspace as a zip, with the blobs that it uses.

import { type BlobData, get, post, type UploadOptions } from "./blobs.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

/** How many of each were added. `warnings` are sentences about what will not work. */
export interface ImportedZip {
  nodes: number;
  edges: number;
  blobs: number;
  version: number;
  warnings: string[];
}

/** `Client.files`. Each method first waits for your pending writes. */
export class Zips {
  readonly #session: WorkspaceSession;
  readonly #flush: () => Promise<void>;

  constructor(session: WorkspaceSession, flush: () => Promise<void>) {
    this.#session = session;
    this.#flush = flush;
  }

  async exportZip({ signal }: { signal?: AbortSignal } = {}): Promise<Blob> {
    await this.#flush();
    const { link, replica } = this.#session;
    return get(link, `api/workspaces/${replica.meta.slug}/export?format=zip`, signal);
  }

  /** With `replace`, it clears the canvas first. When it resolves, `nodes` has what was added. */
  async importZip(
    file: BlobData,
    { replace = false, ...options }: { replace?: boolean } & Omit<UploadOptions, "mediaType"> = {},
  ): Promise<ImportedZip> {
    await this.#flush();
    const { link, replica } = this.#session;
    const path = `api/workspaces/${replica.meta.slug}/import?replace=${replace}`;
    const reply = await post<ImportedZip>(link, path, file, options);
    await this.#session.reach(reply.version);
    return reply;
  }
}
