// A workspace's documents.

import { type BlobData, type StoredBlob, upload } from "./blobs.ts";
import type {
  Audit,
  CitedValue,
  DocumentInfo,
  DocumentPage,
  Excerpt,
  Ingested,
  IngestProgress,
  Placed,
  Region,
  RegionKind,
  RevisionChanges,
  SearchHit,
  SettledChanges,
  SimilarDocument,
  TableCorrection,
  ValueCheck,
  Verdict,
} from "./document-types.ts";
import { invalid } from "./errors.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import type { SourceRef } from "./wire.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

export interface IngestOptions {
  /** By default the name of a `File`. */
  name?: string;
  password?: string;
  x?: number;
  y?: number;
  /** If false, the call resolves once the node exists, and the hub reads the PDF afterwards. */
  wait?: boolean;
  /** The slug of an earlier revision. Once the PDF has been read, the result has `changes`. */
  replaces?: string;
  /** Reports bytes during the upload, and then pages for as long as the call waits. */
  onProgress?(progress: { stage: "upload" | "read"; done: number; total: number }): void;
  signal?: AbortSignal;
}

export interface AcceptOptions extends CallOptions {
  /** By default, all changes that have not been dismissed. */
  ids?: string[];
  /** By the id of an uncertain change, the position of the candidate to take. */
  candidates?: Record<string, number>;
  /** What to do with a text that someone has edited. By default its change is skipped. */
  edited?: "skip" | "overwrite" | "keep";
}

export interface PlaceOptions extends CallOptions {
  x?: number;
  y?: number;
  parent?: string | null;
  /** A table node to append the rows to. */
  into?: string;
  /** Place a table that continues over pages with all of its parts. */
  whole?: boolean;
}

type Stored = Pick<StoredBlob, "hash">;

/** `Client.documents`. */
export class Documents {
  readonly #session: WorkspaceSession;

  constructor(session: WorkspaceSession) {
    this.#session = session;
  }

  /**
   * Upload a PDF, or use one already uploaded, and have the hub read it. Ingesting the same file
   * again gives the same document.
   */
  async ingest(
    file: Exclude<BlobData, string> | Stored,
    { name, onProgress, signal, ...rest }: IngestOptions = {},
  ): Promise<Ingested> {
    if (typeof file !== "object" || !file)
      throw invalid("the file must be a Blob, bytes, or the result of `upload`");
    const { transport, replica, listeners, view } = this.#session;
    const { hash } =
      "hash" in file
        ? file
        : await upload(transport, replica.meta.slug, file, {
            mediaType: "application/pdf",
            onProgress: (sent) => onProgress?.({ stage: "upload", ...sent }),
            signal,
          });
    const stop = listeners.on("signal", ({ name, actor, payload }) => {
      if (name !== "IngestProgress" || actor) return;
      const { node, pages_done, page_count } = payload as IngestProgress;
      if (view.shown.nodes.get(node)?.data.blob === hash)
        onProgress?.({ stage: "read", done: pages_done, total: page_count });
    });
    const input = { ...rest, blob: hash, name: name ?? (file as File).name ?? "document.pdf" };
    return this.#write<Ingested>("ingest", input, { signal }).finally(stop);
  }

  /** Have an `outdated` document read again by the hub's present reader. */
  reread(
    slug: string,
    { wait, ...options }: Pick<IngestOptions, "wait"> & CallOptions = {},
  ): Promise<DocumentInfo> {
    return this.#write("reread", { slug, wait }, options);
  }

  abort(slug: string, options?: CallOptions): Promise<DocumentInfo> {
    return this.#write("abort", { slug }, options);
  }

  /** List the documents that are on the canvas. */
  async list(options?: CallOptions): Promise<DocumentInfo[]> {
    return (await this.#call<{ documents: DocumentInfo[] }>("list", {}, options)).documents;
  }

  get(slug: string, options?: CallOptions): Promise<DocumentInfo> {
    return this.#call("get", { slug }, options);
  }

  /** List what the canvas still cites from the revisions that this document replaces. */
  changes(slug: string, options?: CallOptions): Promise<RevisionChanges> {
    return this.#call("changes", { slug }, options);
  }

  /** Bring values, citations and evidence edges to this revision, as one step to undo. */
  acceptChanges(
    slug: string,
    { ids, candidates, edited, ...options }: AcceptOptions = {},
  ): Promise<SettledChanges> {
    return this.#write("accept_changes", { slug, ids, candidates, edited }, options);
  }

  /** Go on citing the earlier revision for these values. */
  dismissChanges(slug: string, ids: string[], options?: CallOptions): Promise<SettledChanges> {
    return this.#write("dismiss_changes", { slug, ids }, options);
  }

  /** List the documents that this one may replace, the most likely first. */
  async similar(slug: string, options?: CallOptions): Promise<SimilarDocument[]> {
    const found = await this.#call<{ documents: SimilarDocument[] }>("similar", { slug }, options);
    return found.documents;
  }

  page(slug: string, page: number, options?: CallOptions): Promise<DocumentPage> {
    return this.#call("page", { slug, page }, options);
  }

  /** List the regions of one page, or of all pages. */
  async regions(
    slug: string,
    { page, kind, ...options }: { page?: number; kind?: RegionKind } & CallOptions = {},
  ): Promise<Region[]> {
    let found: Region[] = [];
    for (let cursor: string | null | undefined; cursor !== null; ) {
      const part: { regions: Region[]; next: string | null } = await this.#call(
        "regions",
        { slug, page, kind, cursor },
        options,
      );
      found = found.concat(part.regions);
      cursor = part.next;
    }
    return found;
  }

  /** Get the whole text as Markdown, in reading order. */
  async markdown(slug: string, options?: CallOptions): Promise<string> {
    let text = "";
    for (let offset: number | null = 0; offset !== null; ) {
      const part: { text: string; next: number | null } = await this.#call(
        "markdown",
        { slug, offset },
        options,
      );
      text += part.text;
      offset = part.next;
    }
    return text;
  }

  /** Search one document, or all of them. The best hits come first. */
  async search(
    query: string,
    { limit, slug, ...options }: { limit?: number; slug?: string } & CallOptions = {},
  ): Promise<SearchHit[]> {
    const input = { query, limit, slug };
    return (await this.#call<{ hits: SearchHit[] }>("search", input, options)).hits;
  }

  /** Put an excerpt on the canvas with an evidence edge. `nodes` and `edges` then have both. */
  place(
    excerpt: Excerpt,
    { x, y, parent, into, whole, ...options }: PlaceOptions = {},
  ): Promise<Placed> {
    return this.#write("place", { ...excerpt, x, y, parent, into, whole }, options);
  }

  /** Get the table that `correctTable` would store, or null if the box has no text. */
  async previewTable(
    slug: string,
    page: number,
    correction: TableCorrection,
    options?: CallOptions,
  ): Promise<Region | null> {
    const input = { ...correction, slug, page };
    return (await this.#call<{ table: Region | null }>("preview_table", input, options)).table;
  }

  /** Say how a table is to be read in this workspace. It gives the table as `page` now has it. */
  async correctTable(
    slug: string,
    page: number,
    correction: TableCorrection,
    options?: CallOptions,
  ): Promise<Region> {
    const input = { ...correction, slug, page };
    type Corrected = { table: Region; version: number };
    return (await this.#write<Corrected>("correct_table", input, options)).table;
  }

  async removeCorrection(slug: string, regionId: string, options?: CallOptions): Promise<void> {
    await this.#write("remove_correction", { slug, region_id: regionId }, options);
  }

  /** Check that a source reference is real, and with a `value` that the page says it there. */
  verify(
    source: SourceRef,
    { value, unit, ...options }: { value?: string | number; unit?: string } & CallOptions = {},
  ): Promise<Verdict> {
    return this.#call("verify", { source_ref: source, value, unit }, options);
  }

  /** Compare values and their units with the pages that they cite. There is a check for each. */
  async checkValues(values: CitedValue[], options?: CallOptions): Promise<ValueCheck[]> {
    return (await this.#call<{ checks: ValueCheck[] }>("check_values", { values }, options)).checks;
  }

  /** Compare what the canvas cites with its pages: all of it, or some `nodes` and their edges. */
  audit({
    unverified,
    cursor,
    nodes,
    ...options
  }: {
    unverified?: boolean;
    cursor?: Audit["next"];
    nodes?: string[];
  } & CallOptions = {}): Promise<Audit> {
    return this.#call("audit", { unverified, nodes, cursor: cursor ?? undefined }, options);
  }

  /** Export a document's table or a table node as CSV. Text is escaped so it is not a formula. */
  exportCsv(
    table: { slug: string; region_id: string } | { node: string },
    options?: CallOptions,
  ): Promise<{ name: string; csv: string }> {
    return this.#call("export_csv", table, options);
  }

  async #write<Output extends { version: number }>(
    operation: string,
    input: object,
    options?: CallOptions,
  ): Promise<Output> {
    const written = await this.#call<Output>(operation, input, options);
    await this.#session.waitForVersion(written.version);
    return written;
  }

  #call<Output>(operation: string, input: object, options: CallOptions = {}): Promise<Output> {
    return this.#session.calls.call(`documents.${operation}`, input, options);
  }
}
