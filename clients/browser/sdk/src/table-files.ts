// Tables from files.

import { type BlobData, upload } from "./blobs.ts";
import { FeatureCalls } from "./feature-calls.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import type { Output } from "./type-helpers.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

/** Options that you omit are detected from the file. */
export interface TableFileOptions extends CallOptions {
  name?: string;
  x?: number;
  y?: number;
  parent?: string | null;
  /** The sheet's name, or its number counted from 1. */
  sheet?: string | number;
  encoding?: string;
  separator?: string;
  /** Whether the file has a row of headings. */
  header?: boolean;
  decimalMark?: "." | ",";
}

/** `warnings` explain what was uncertain or left out. `sheets` lists a workbook's sheets. */
export type ImportedTable = Output<"tables.import">;

/** `Client.tables`. */
export class Tables {
  readonly #session: WorkspaceSession;
  readonly #calls: FeatureCalls;

  constructor(session: WorkspaceSession, flush: () => Promise<void>) {
    this.#session = session;
    this.#calls = new FeatureCalls(session, flush, "tables");
  }

  /**
   * Create a table from a CSV, TSV or workbook. Pass a file, its content, or the result of
   * `Client.upload`. When the call resolves, `nodes` has the table.
   */
  async importFile(
    file: BlobData | { hash: string },
    given: TableFileOptions = {},
  ): Promise<ImportedTable> {
    const { name, x, y, parent, sheet, encoding, separator, header, decimalMark, ...options } =
      given;
    const { transport, replica } = this.#session;
    const { hash } =
      typeof file === "object" && "hash" in file
        ? file
        : await upload(transport, replica.meta.slug, file, { signal: options.signal });
    const fileName = (name || (file as Partial<File>).name || "Table").toWellFormed();
    const reading = { sheet, encoding, separator, header, decimal_mark: decimalMark };
    const input = { blob: hash, name: fileName, x, y, parent, ...reading };
    return this.#calls.call("import", input, options);
  }
}
