// biome-ignore-all lint/a11y/useSemanticElements: a <table> cannot leave out columns that are out of sight.

import type { Table } from "@canvas-hub/client";
import { type CSSProperties, useContext, useEffect, useId, useMemo } from "react";
import { useStore } from "zustand";
import { StaticRenderContext, useEditorState } from "../../plugin-api/index.ts";
import { CellEditor } from "./CellEditor.tsx";
import { gutterWidthOf, labelOf } from "./columns.ts";
import type { GridController } from "./controller.ts";
import {
  bodyHeightOf,
  clampScroll,
  headerHeightOf,
  MAX_ROWS_IN_VIEW,
  ROW_HEIGHT,
  showsHeadings,
} from "./geometry.ts";
import { listenToClipboard, listenToTextInput, onKeyDown } from "./keyboard.ts";
import { PeerCells } from "./PeerCells.tsx";
import { pointerHandlers } from "./pointer.ts";
import { HeadingRow, Row } from "./Row.tsx";
import type { CellPosition } from "./selection.ts";
import { blockOf, cellPositionOf, HEADINGS } from "./selection.ts";
import { useViewport } from "./useViewport.ts";

interface Props {
  grid: GridController;
  table: Table;
  label: string;
}

// Drawn beyond what is in sight, as the browser scrolls a frame ahead of the script.
const SPARE_ROWS = 6;
const SPARE_WIDTH = 240;

export function Grid({ grid, table, label }: Props) {
  const isStatic = useContext(StaticRenderContext);
  const mayEdit = useEditorState((state) => state.mayEdit);
  // Until it alone is selected, a table is dragged and scrolled past like any other node.
  const isLive = useEditorState(
    ({ selection: { nodes }, tool }) =>
      !isStatic && tool === "select" && nodes.size === 1 && nodes.has(grid.node),
  );
  const { selection, editing, drop } = useStore(grid.store);
  const { layout, width, top, left, onScroll } = useViewport(grid, table, isStatic);
  const activeId = useId();
  useEffect(() => (isLive ? listenToClipboard(grid) : undefined), [grid, isLive]);
  useEffect(
    () => (isLive && mayEdit ? listenToTextInput(grid) : undefined),
    [grid, isLive, mayEdit],
  );

  const { rowIds } = table;
  const header = headerHeightOf(table);
  const gutter = gutterWidthOf(table);
  const fullWidth = layout.reduce((sum, column) => sum + column.width, gutter);
  const [isLong, isWide] = [rowIds.length > MAX_ROWS_IN_VIEW, fullWidth > width + 1];

  const inSight = Math.floor(clampScroll(table, top) / ROW_HEIGHT);
  const firstRow = Math.max(inSight - SPARE_ROWS, 0);
  const rows = rowIds.slice(firstRow, inSight + MAX_ROWS_IN_VIEW + SPARE_ROWS);
  const firstColumn = layout.findLastIndex(
    (each) => !each.index || each.left <= left - SPARE_WIDTH,
  );
  const lastColumn = layout.findLastIndex((each) => each.left < left + width + SPARE_WIDTH);
  const columns = useMemo(
    () => layout.slice(firstColumn, lastColumn + 1),
    [layout, firstColumn, lastColumn],
  );

  const block = selection && blockOf(table, selection);
  const active = selection && cellPositionOf(table, selection.active);
  const selectedIn = (row: number) =>
    block && row >= block.top && row <= block.bottom
      ? { from: block.left, to: block.right, active: active?.row === row ? active.column : -1 }
      : undefined;
  const hasDots = (row: number) => {
    const middle = (row + 0.5) * ROW_HEIGHT - top;
    return middle >= 0 && middle <= bodyHeightOf(table);
  };
  const boxOf = ({ row, column }: CellPosition): CSSProperties => ({
    top: row === HEADINGS ? top : header + row * ROW_HEIGHT,
    left: layout[column]?.left,
    width: layout[column]?.width,
    zIndex: row === HEADINGS ? 4 : undefined,
  });
  const typedIn = editing && cellPositionOf(table, editing.draft.cell);

  const classes = [
    "table-grid nokey",
    isLong && "long",
    isWide && "wide",
    isStatic && "still",
    isLive && "live nodrag nopan takes-focus",
    isLive && (isLong || isWide) && "nowheel",
  ];
  const style = {
    "--gutter": `${gutter}px`,
    "--skipped": `${(columns[0]?.left ?? gutter) - gutter}px`,
    "--rows-top": `${header - top}px`,
    maxHeight: isLong ? header + bodyHeightOf(table) : undefined,
  };
  return (
    <div
      ref={grid.setElement}
      role="grid"
      className={classes.filter(Boolean).join(" ")}
      style={style}
      tabIndex={isLive ? 0 : -1}
      aria-label={label}
      aria-rowcount={rowIds.length + (header ? 1 : 0)}
      aria-colcount={layout.length + 1}
      aria-multiselectable
      aria-readonly={!mayEdit}
      aria-activedescendant={active ? activeId : undefined}
      onScroll={onScroll}
      onKeyDown={(event) => onKeyDown(grid, event)}
      onFocus={({ target, currentTarget }) => {
        if (target !== currentTarget) return;
        grid.close();
        if (grid.state.selection) return;
        if (isLive) grid.moveTo({ row: Math.ceil(top / ROW_HEIGHT), column: 0 });
        else currentTarget.blur();
      }}
      onBlur={({ currentTarget, relatedTarget }) => {
        // Going to its menu, or to another window for a moment, is no reason to stop.
        const next = relatedTarget ?? document.activeElement;
        if (!currentTarget.contains(next) && !next?.closest("[role=menu]")) grid.leave();
      }}
      {...(isLive ? pointerHandlers(grid, layout) : undefined)}
    >
      <div className="overlays">
        {!isStatic && <PeerCells node={grid.node} table={table} boxOf={boxOf} />}
        {editing && typedIn && (
          <CellEditor
            {...editing}
            label={typedIn.row === HEADINGS ? "Heading" : labelOf(table, typedIn.column)}
            style={boxOf(typedIn)}
          />
        )}
        {drop && (
          <div
            className="drop-line"
            style={
              drop.axis === "row"
                ? { top: header + drop.gap * ROW_HEIGHT - 1, left, width, height: 2 }
                : {
                    top,
                    left: (layout[drop.gap]?.left ?? fullWidth - 1) - 1,
                    width: 2,
                    height: header + bodyHeightOf(table),
                  }
            }
          />
        )}
      </div>
      <div
        style={{
          width: isWide ? fullWidth : undefined,
          height: header + rowIds.length * ROW_HEIGHT,
        }}
      >
        {showsHeadings(table) && (
          <HeadingRow
            {...{ table, columns, activeId }}
            from={block?.left}
            to={block?.right}
            isSelected={block?.top === HEADINGS}
            active={selectedIn(HEADINGS)?.active}
          />
        )}
        <div
          role="rowgroup"
          style={
            isStatic
              ? { marginTop: firstRow * ROW_HEIGHT - top }
              : { paddingTop: firstRow * ROW_HEIGHT }
          }
        >
          {rows.map((id, at) => (
            <Row
              key={id}
              {...{ table, columns, id, activeId }}
              {...selectedIn(firstRow + at)}
              node={grid.node}
              index={firstRow + at}
              hasDots={hasDots(firstRow + at)}
            />
          ))}
        </div>
      </div>
    </div>
  );
}
