// Tables from files.

import { type BlobData, upload } from "./blobs.ts";
import type { CallOptions } from "./calling.ts";
import { Part } from "./part.ts";
import type { Output } from "./type-helpers.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

/** What is not given is told from the file. */
export interface TableFileOptions extends CallOptions {
  name?: string;
  x?: number;
  y?: number;
  parent?: string | null;
  /** Its name, or its number from 1. */
  sheet?: string | number;
  encoding?: string;
  separator?: string;
  /** Whether it has a row of headings. */
  header?: boolean;
  decimalMark?: "." | ",";
}

/** `warnings` are sentences about what was in doubt or left out. A workbook has `sheets`. */
export type ImportedTable = Output<"tables.import">;

/** `Client.tables`. */
export class Tables {
  readonly #session: WorkspaceSession;
  readonly #part: Part;

  constructor(session: WorkspaceSession, flush: () => Promise<void>) {
    this.#session = session;
    this.#part = new Part(session, flush, "tables");
  }

  /**
   * Make a table of a CSV, a TSV or a workbook: a file, its content, or what `Client.upload` gave
   * for it. When it resolves, `nodes` has the table.
   */
  async importFile(
    file: BlobData | { hash: string },
    given: TableFileOptions = {},
  ): Promise<ImportedTable> {
    const { name, x, y, parent, sheet, encoding, separator, header, decimalMark, ...options } =
      given;
    const { link, replica } = this.#session;
    const { hash } =
      typeof file === "object" && "hash" in file
        ? file
        : await upload(link, replica.meta.slug, file, { signal: options.signal });
    const called = (name || (file as Partial<File>).name || "Table").toWellFormed();
    const reading = { sheet, encoding, separator, header, decimal_mark: decimalMark };
    const input = { blob: hash, name: called, x, y, parent, ...reading };
    return this.#part.call("import", input, options);
  }
}
