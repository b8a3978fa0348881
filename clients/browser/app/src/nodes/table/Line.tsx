import type { JsonObject } from "@canvas-hub/client";
import { Pencil, TriangleAlert } from "lucide-react";
import { Anchor } from "../../canvas/Anchor.tsx";
import { useEditor } from "../../canvas/context.ts";
import { InlineText } from "../../canvas/InlineText.tsx";
import { useDoubt } from "../../documents/Cited.tsx";
import { following, sourceIn } from "../../documents/sources.ts";
import { cellsOf, originalOf } from "./cells.ts";
import { handleOf } from "./rows.ts";

interface Props {
  row: JsonObject;
  index: number;
  /** These have one for each column. */
  labels: string[];
  kinds: string[];
  editing: string | null;
  onTab(step: number): void;
  onCommit(col: number, text: string): void;
}

export function fieldOf(col: number, index: number): string {
  return `${["key", "value"][col] ?? col} ${index}`;
}

export function Line({ row, index, labels, kinds, editing, onTab, onCommit }: Props) {
  const editor = useEditor();
  const cells = cellsOf(row);
  const doubt = useDoubt(row.source_ref, ...cells.map(({ cited }) => cited));
  const originals = cells.map((cell, col) => originalOf(row, col, cell));
  const original = originals.find((each) => each !== null);
  const mark = doubt ?? (original && editedFrom(original));
  return (
    <div className={`line ${doubt ? "unverified" : ""}`} data-anchor={handleOf(index)}>
      {labels.map((label, col) => {
        const { text = "", cited } = cells[col] ?? {};
        const [field, kind] = [fieldOf(col, index), kinds[col]];
        if (editing === field) {
          return (
            <InlineText
              key={field.split(" ")[0]}
              className={kind}
              label={label}
              placeholder={label}
              value={text}
              onTab={onTab}
              onCommit={(typed) => onCommit(col, typed)}
            />
          );
        }
        const [source, before] = [sourceIn(cited) ?? sourceIn(row.source_ref), originals[col]];
        return (
          <p
            key={field.split(" ")[0]}
            className={`${kind} clipped ${source ? "cited" : ""} ${before ? "edited" : ""}`}
            data-field={field}
            title={[text, doubt, before && editedFrom(before)].filter(Boolean).join("\n")}
            {...following(editor, source)}
          >
            {text || (labels.length > 2 ? "\u00a0" : "–")}
          </p>
        );
      })}
      {mark && (
        <span className="mark" role="img" aria-label={mark} title={mark}>
          {doubt ? <TriangleAlert size={11} /> : <Pencil size={10} />}
        </span>
      )}
      <Anchor handle={handleOf(index)} />
    </div>
  );
}

function editedFrom(quote: string): string {
  return `Edited. The document says “${quote.slice(0, 300)}”.`;
}
