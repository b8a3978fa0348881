// biome-ignore-all lint/a11y/useSemanticElements: a <table> cannot leave out columns that are out of sight.
// biome-ignore-all lint/a11y/useFocusableInteractive: the grid keeps the focus, and names its active cell.

import { rowHandle, type Table } from "@canvas-hub/client";
import { type CSSProperties, memo } from "react";
import {
  Anchor,
  CheckBadge,
  describeCheck,
  isStoredColumn,
  isWrong,
  sourceClickHandlers,
  sourceIn,
  useCheck,
  useEditor,
} from "../../plugin-api/index.ts";
import type { ColumnLayout } from "./columns.ts";
import { labelOf } from "./columns.ts";
import { ROW_HEIGHT, showsHeadings } from "./geometry.ts";
import { originalsOf } from "./quotes.ts";
import { sectionShownAt } from "./sections.ts";
import { GUTTER, HEADINGS } from "./selection.ts";

interface Props {
  table: Table;
  /** Those in sight. */
  columns: ColumnLayout[];
  /** The selected columns, and the one with the active cell. */
  from?: number;
  to?: number;
  active?: number;
  activeId: string;
}

const MAX_SHOWN_TEXT = 1000;
const UNCITED = { state: "unchecked", message: "It cites nothing." } as const;

function cellProps(props: Props, row: number, column: ColumnLayout, more: unknown[]) {
  const { from = -1, to = -1, active, activeId } = props;
  const isActive = column.index === active;
  return {
    id: isActive ? activeId : undefined,
    className: ["cell", column.kind, isActive && "active", ...more].filter(Boolean).join(" "),
    style: { width: column.width },
    "aria-colindex": column.index + 2,
    "aria-selected": column.index >= from && column.index <= to,
    "data-place": `${row} ${column.index}`,
  };
}

export function HeadingRow({ isSelected, ...props }: Props & { isSelected: boolean }) {
  const { table, columns } = props;
  return (
    <div role="row" className="line headings" aria-rowindex={1}>
      <div role="columnheader" className="gutter" aria-label="Row" aria-colindex={1} />
      {columns.map((column) => {
        const heading = table.columns[column.index]?.heading.slice(0, MAX_SHOWN_TEXT);
        const isInColumn = cellProps(props, HEADINGS, column, [])["aria-selected"];
        return (
          <div
            key={column.id}
            role="columnheader"
            {...cellProps(props, HEADINGS, column, [isInColumn && "grip"])}
            aria-selected={isSelected && isInColumn}
            aria-label={labelOf(table, column.index)}
            title={heading}
          >
            <span>{heading}</span>
          </div>
        );
      })}
    </div>
  );
}

interface RowProps extends Props {
  node: string;
  id: string;
  index: number;
  hasDots: boolean;
}

export const Row = memo((props: RowProps) => {
  const { table, columns, node, id, index, hasDots } = props;
  const editor = useEditor();
  const ofRow = table.row(id)?.source_ref;
  const cells = table.columns.map((column) => table.cell(id, column.id));
  const citesCells = cells.some(({ source_ref }) => source_ref != null);
  const isCited = citesCells || ofRow != null;
  const check = useCheck(isCited ? { node, row: id } : undefined);
  const originals = check.state === "verified" ? [] : originalsOf(table, id);
  const section = sectionShownAt(table, index)?.slice(0, MAX_SHOWN_TEXT);
  return (
    <div
      role="row"
      className={`line ${isWrong(check) ? "unverified" : ""}`}
      aria-rowindex={index + (showsHeadings(table) ? 2 : 1)}
      data-anchor={rowHandle(id)}
    >
      <div
        role="rowheader"
        className={`gutter ${props.from === undefined ? "" : "grip"}`}
        aria-colindex={1}
        data-place={`${index} ${GUTTER}`}
      >
        {index + 1}
        {isCited && <CheckBadge state={check.state} message={check.message} isBrief />}
      </div>
      {columns.map((column, at) => {
        const [cell, before] = [cells[column.index], originals[column.index]];
        const text = cell?.text.slice(0, MAX_SHOWN_TEXT);
        const source = sourceIn(cell?.source_ref) ?? sourceIn(ofRow);
        const isUncited = isCited && !isStoredColumn(column.id) && /\d/.test(text ?? "");
        const restsOnRow = !citesCells && column.id === "value" && check.cells;
        const own = isUncited ? UNCITED : restsOnRow ? check : check.cells?.get(column.index);
        const group = at === 0 && section;
        const marks = [source && "cited", before && "edited", own?.state, group && "grouped"];
        return (
          <div
            key={column.id}
            role="gridcell"
            {...cellProps(props, index, column, ["clipped", ...marks])}
            title={[group, text, own ? describeCheck(own) : before && editedFrom(before)]
              .filter(Boolean)
              .join("\n")}
            {...sourceClickHandlers(editor, source, { node, row: id, column: column.id })}
          >
            {group && <small className="section clipped">{group}</small>}
            {text}
          </div>
        );
      })}
      {hasDots && (
        <div className="dots" style={{ "--top": `${index * ROW_HEIGHT}px` } as CSSProperties}>
          <Anchor handle={rowHandle(id)} />
        </div>
      )}
    </div>
  );
});

function editedFrom(quote: string): string {
  return `Edited. The document says “${quote.slice(0, 300)}”.`;
}
