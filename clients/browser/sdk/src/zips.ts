// A whole workspace as a zip, with the blobs that it uses.

import { type BlobData, get, post, type UploadOptions } from "./blobs.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

/** The numbers of nodes, edges and blobs added. `warnings` explain what will not work. */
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
    const { transport, replica } = this.#session;
    return get(transport, `api/workspaces/${replica.meta.slug}/export?format=zip`, signal);
  }

  /** Import an exported zip. `replace` clears the canvas first. `nodes` then has what was added. */
  async importZip(
    file: BlobData,
    { replace = false, ...options }: { replace?: boolean } & Omit<UploadOptions, "mediaType"> = {},
  ): Promise<ImportedZip> {
    await this.#flush();
    const { transport, replica } = this.#session;
    const path = `api/workspaces/${replica.meta.slug}/import?replace=${replace}`;
    const reply = await post<ImportedZip>(transport, path, file, options);
    await this.#session.waitForVersion(reply.version);
    return reply;
  }
}
