// Whether what is on the screen is what its page says. The plugin that shows sources finds that out.

import type { CheckState } from "@canvas-hub/client";

export interface Check {
  state: CheckState;
  message: string;
  /** The citation itself fails: its place does not exist, or its quote is not there. */
  isBroken?: boolean;
  /** Of a row: the cells that are not verified, by the position of their column. */
  cells?: ReadonlyMap<number, Check>;
}

/** What cites a page. Rows and columns are named by their ids. */
export type CheckSubject =
  | { node: string; row?: string; column?: string }
  | { edge: string }
  /** One of the sources of a result, by its position. */
  | { trace: string; source: number }
  /** A passage of a workflow's run, as of the message with this index. */
  | { trace: string; chunk: number; message: number };

export const NOT_CHECKED: Check = { state: "unchecked", message: "" };

export function isWrong(check: Check | undefined): boolean {
  return check?.state === "differs" || Boolean(check?.isBroken);
}

/** A row's citation says nothing of a column that someone has added. */
export function isStoredColumn(id: string): boolean {
  return /^(key|value|cell\d+)$/.test(id);
}
