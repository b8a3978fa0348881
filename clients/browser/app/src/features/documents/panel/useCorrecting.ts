// The correction of a table, from its first box until it is saved or dropped.

import type { HubError, Region } from "@canvas-hub/client";
import { useMemo, useState } from "react";
import { useEditor, useRequest } from "../../../plugin-api/index.ts";
import { boundariesOf, type TableDraft } from "./tableDraft.ts";

const PREVIEW_PAUSE_MS = 120;

export interface Correcting {
  /** Null while it has no box yet. */
  draft: TableDraft | null;
  /** What the hub reads in the box: null if it has no text, and undefined until it has answered. */
  table?: Region | null;
  error?: HubError;
  isStale: boolean;
  /** The draft's own, or else the reader's. Null if they are unknown, or cannot be edited. */
  columns: number[] | null;
  /** The position in `columns` of the one that was last touched. */
  selected: number | null;
  change(draft: TableDraft | null, selected?: number | null): void;
  stop(): void;
}

interface State {
  draft: TableDraft | null;
  selected: number | null;
  /** So that no answer about another table is shown for this one. */
  session: object;
}

/** The first is null while no table is being corrected. The second begins a correction. */
export function useCorrecting(slug: string): [Correcting | null, Correcting["change"]] {
  const { client } = useEditor();
  const [state, setState] = useState<State | null>(null);
  const [draft, session] = [state?.draft ?? null, state?.session];
  const ask = useMemo(() => {
    if (!draft) return null;
    const { page, bbox, columns, header_rows } = draft;
    return async (signal: AbortSignal) => {
      const asked = { bbox, columns, header_rows };
      return { session, table: await client.documents.previewTable(slug, page, asked, { signal }) };
    };
  }, [client, slug, draft, session]);
  const { value, error, isStale } = useRequest(ask, PREVIEW_PAUSE_MS);
  return useMemo(() => {
    const change: Correcting["change"] = (draft, selected = null) =>
      setState((old) => ({ draft, selected, session: (old?.draft && old.session) || {} }));
    if (!state) return [null, change];
    const table = value?.session === state.session ? value.table : undefined;
    const [left = 0, , right = 0] = state.draft?.bbox ?? [];
    const found = table ? boundariesOf(table.cells)?.filter((x) => left < x && x < right) : null;
    const columns = state.draft?.columns ?? found ?? null;
    const stop = () => setState(null);
    const problem = isStale ? undefined : error;
    return [{ ...state, table, error: problem, isStale, columns, change, stop }, change];
  }, [state, value, error, isStale]);
}
