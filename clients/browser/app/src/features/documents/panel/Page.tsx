import type { BBox, DocumentPage, Region } from "@canvas-hub/client";
import { GripVertical } from "lucide-react";
import { type MouseEvent, memo, type PointerEvent, useEffect, useMemo, useState } from "react";
import type { Point } from "../../../plugin-api/index.ts";
import {
  commenter,
  StoredImage,
  trackDrag,
  useEditor,
  useRequest,
} from "../../../plugin-api/index.ts";
import { pageUrl } from "../reader.ts";
import { dragToCanvas } from "./dragExcerpt.ts";
import type { PageSelection } from "./excerpts.ts";
import { rowsIn, rowsOf, selectionIn, selectionOf, selectionOfRows } from "./excerpts.ts";
import { boxesMatching, unionOf } from "./matches.ts";
import { cornerAt, placeOn } from "./sheet.ts";
import { TableHandles } from "./TableHandles.tsx";
import type { Correcting } from "./useCorrecting.ts";
import type { Size, Target } from "./usePaging.ts";

interface Props {
  slug: string;
  page: number;
  top: number;
  width: number;
  height: number;
  usual: Size;
  /** It changes when the page may have been read, read again or corrected. */
  readiness: string;
  isBoxing: boolean;
  target?: Target;
  query?: string;
  chosen: PageSelection | null;
  correcting: Correcting | null;
  onChoose(piece: PageSelection | null): void;
  onSize(page: number, size: Size): void;
}

// A page that is only scrolled past, or a size that is only zoomed through, is not drawn.
const DWELL_MS = 60;
const ZOOM_PAUSE_MS = 200;
// Few, so that the browser's cache has them.
const SCALES = [0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4];
// Pages at one pixel to the pixel look coarse beside the browser's own text.
const MIN_DENSITY = 1.5;
const MAX_SPOKEN = 400;

export const Page = memo((props: Props) => {
  const { slug, page, top, width, height, usual, readiness, correcting, onSize } = props;
  const editor = useEditor();
  const ask = useMemo(
    () =>
      readiness
        ? (signal: AbortSignal) => editor.client.documents.page(slug, page, { signal })
        : null,
    [editor, slug, page, readiness],
  );
  const { value: content, error } = useRequest(ask, DWELL_MS);
  const density = Math.max(devicePixelRatio, MIN_DENSITY);
  const wanted = (useSettled(width) * density) / (content?.width ?? usual[0]);
  const scale = SCALES.find((each) => each >= wanted) ?? 4;
  useEffect(() => {
    if (content) onSize(page, [content.width, content.height]);
  }, [content, page, onSize]);
  return (
    <div className="sheet" data-page={page} style={{ top, height }}>
      {content || error ? (
        <StoredImage
          src={pageUrl(editor, slug, page, scale)}
          alt={`Page ${page}`}
          fallback={<p className="blank">Page {page} cannot be shown.</p>}
          onLoad={({ currentTarget: { naturalWidth, naturalHeight } }) =>
            content || onSize(page, [naturalWidth / scale, naturalHeight / scale])
          }
        />
      ) : (
        <p className="blank">{page}</p>
      )}
      {content &&
        (correcting ? (
          <TableHandles page={content} correcting={correcting} />
        ) : (
          <Overlay {...props} content={content} />
        ))}
    </div>
  );
});

function useSettled(width: number): number {
  const [settled, setSettled] = useState(width);
  useEffect(() => {
    const timer = setTimeout(setSettled, ZOOM_PAUSE_MS, width);
    return () => clearTimeout(timer);
  }, [width]);
  return settled;
}

function Overlay({ content, ...props }: Props & { content: DocumentPage }) {
  const { slug, isBoxing, target, query, chosen, onChoose } = props;
  const editor = useEditor();
  const [drawn, setDrawn] = useState<BBox | null>(null);
  const matches = useMemo(() => (query ? boxesMatching(content, query) : []), [content, query]);

  const over = (box: BBox) => placeOn(content, box);
  const shade = (className: string, boxes: BBox[]) =>
    [...new Map(boxes.map((box) => [box.join(), box]))].map(([key, box]) => (
      <div key={key} className={className} style={over(box)} />
    ));

  function drawBox(event: PointerEvent<HTMLElement>) {
    if (!isDragStart(event)) return;
    const sheet = event.currentTarget;
    const start = cornerAt(content, sheet, event.nativeEvent);
    let box = start;
    function span(to: Point) {
      box = unionOf([start, cornerAt(content, sheet, to)]);
      setDrawn(box);
      onChoose(selectionIn(slug, content, box));
    }
    trackDrag(event.nativeEvent, span, (isDone) => {
      setDrawn(null);
      if (!isDone) onChoose(null);
    });
  }

  /** `pieceFor` is told whether a key is held that adds to what is chosen. */
  const handling = (pieceFor: (keys?: MouseEvent) => PageSelection | null, isChosen = false) => ({
    onPointerDown(event: PointerEvent) {
      const drawsBox = event.shiftKey || (isBoxing && !isChosen) || !editor.state.mayEdit;
      const piece = !drawsBox && isDragStart(event) && pieceFor();
      if (!piece) return;
      event.stopPropagation();
      dragToCanvas(editor, piece, event.nativeEvent);
    },
    onClick(event: MouseEvent) {
      event.stopPropagation();
      onChoose(pieceFor(event));
    },
  });

  function rowsFor(table: Region, row: number, click?: MouseEvent): PageSelection | null {
    const had = rowsIn(chosen, table);
    let rows = !click && had.includes(row) ? had : [row];
    if (click?.shiftKey) {
      const [from, to] = [Math.min(row, ...had), Math.max(row, ...had)];
      rows = Array.from({ length: to - from + 1 }, (_, place) => from + place);
    } else if (click?.ctrlKey || click?.metaKey) {
      rows = had.includes(row) ? had.filter((each) => each !== row) : [...had, row];
    }
    return rows.length ? selectionOfRows(slug, table, rows) : null;
  }

  function outline(region: Region) {
    const { id, kind, bbox, text } = region;
    const whole = handling(() => selectionOf(slug, region));
    if (kind !== "table") {
      const label = `${selectionOf(slug, region).title}: ${text.slice(0, MAX_SPOKEN)}`;
      return (
        <button
          key={id}
          type="button"
          className={`region ${kind}-region`}
          style={over(bbox)}
          aria-label={label}
          {...whole}
        />
      );
    }
    return (
      <div key={id} className="grid-region">
        <div className="region table-region" style={over(bbox)} {...whole}>
          <button type="button" className="grip" aria-label="The whole table">
            <GripVertical size={12} />
            {region.correction ? "Corrected" : "Table"}
          </button>
        </div>
        {rowsOf(region).map(({ row, bbox, text }) => (
          <button
            key={row}
            type="button"
            className="region row-region"
            style={over(bbox)}
            aria-label={`Row: ${text.slice(0, MAX_SPOKEN)}`}
            {...handling((click) => rowsFor(region, row, click))}
          />
        ))}
      </div>
    );
  }

  const Pins = commenter()?.PagePins;
  const isPassage = chosen && "bbox" in chosen.excerpt;
  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: the regions in it serve the keyboard.
    // biome-ignore lint/a11y/useKeyWithClickEvents: Escape does the same.
    <div className="overlay" onPointerDown={drawBox} onClick={() => onChoose(null)}>
      {shade("match", matches)}
      {target?.bbox && shade(`highlight ${target.warning ? "unverified" : ""}`, [target.bbox])}
      {/* Figures first, as text may lie on one. */}
      {content.regions.filter(({ kind }) => kind === "figure").map(outline)}
      {content.regions.filter(({ kind }) => kind !== "figure").map(outline)}
      {chosen && shade("chosen", chosen.boxes)}
      {isPassage && !drawn && (
        <div
          className="held"
          style={over(unionOf(chosen.boxes))}
          {...handling(() => chosen, true)}
        />
      )}
      {drawn && <div className="drawn" style={over(drawn)} />}
      {Pins && <Pins slug={slug} page={props.page} over={over} />}
    </div>
  );
}

/** A finger scrolls, and taps to choose. */
function isDragStart({ button, pointerType }: PointerEvent): boolean {
  return button === 0 && pointerType !== "touch";
}
