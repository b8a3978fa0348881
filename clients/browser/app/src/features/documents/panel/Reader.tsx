import type { DocumentInfo } from "@canvas-hub/client";
import {
  ArrowLeft,
  CircleDashed,
  Download,
  LocateFixed,
  SquareDashedText,
  TableProperties,
  TriangleAlert,
  ZoomIn,
  ZoomOut,
} from "lucide-react";
import { type KeyboardEvent, type MouseEvent, useEffect, useMemo, useState } from "react";
import {
  Button,
  blobUrl,
  Draft,
  downloadFile,
  errorMessage,
  formatCount,
  IconButton,
  toast,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import { useUnverified } from "../citations.ts";
import { IngestStatus } from "../IngestStatus.tsx";
import { ingestAgain, usePagesDone } from "../ingest.ts";
import type { Reading } from "../reader.ts";
import { boxIn, read } from "../reader.ts";
import { CitationState } from "./CitationState.tsx";
import type { PageSelection } from "./excerpts.ts";
import { Outdated } from "./Outdated.tsx";
import { Page } from "./Page.tsx";
import { DragPreview, SelectedExcerpt } from "./SelectedExcerpt.tsx";
import { TableCorrection } from "./TableCorrection.tsx";
import type { TableDraft } from "./tableDraft.ts";
import { useCorrecting } from "./useCorrecting.ts";
import type { Target } from "./usePaging.ts";
import "./reader.css";
import { useRequest } from "../../../plugin-api/index.ts";
import type { Size } from "./usePaging.ts";
import { usePaging } from "./usePaging.ts";

const A4: Size = [595, 842];
const ZOOM = { least: 0.5, most: 4, step: 1.25 };
const WHEEL_PER_STEP = 60;

export function Reader({ document, reading }: { document: DocumentInfo; reading: Reading }) {
  const { slug, name, blob, status, page_count: pageCount } = document;
  const usual = document.page_size ?? A4;
  const [zoom, setZoom] = useState(1);
  const [isBoxing, setBoxing] = useState(false);
  const [chosen, choose] = useState<PageSelection | null>(null);
  const [correcting, correct] = useCorrecting(slug);
  const mayEdit = useEditorState((state) => state.mayEdit);
  const paging = usePaging(pageCount, usual, zoom);
  const { scroller, goTo, learn, first, last } = paging;
  const pagesDone = usePagesDone(slug, status === "ingesting");
  const target = useTarget(reading, status);
  const zoomBy = (steps: number) => setZoom((old) => zoomed(old, steps));

  useEffect(() => {
    if (!target) return;
    const { page, bbox, size } = target;
    choose(null);
    if (size) learn(page, size);
    if (bbox && size) goTo(page, bbox[1] / size[1], (bbox[0] + bbox[2]) / 2 / size[0]);
    else goTo(page);
  }, [target, goTo, learn]);

  useEffect(() => {
    const element = scroller.current as HTMLElement;
    const pinch = (event: WheelEvent) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault(); // Which React's own listener, a passive one, cannot do.
      setZoom((old) => zoomed(old, Math.max(-1, Math.min(-event.deltaY / WHEEL_PER_STEP, 1))));
    };
    element.addEventListener("wheel", pinch, { passive: false });
    return () => element.removeEventListener("wheel", pinch);
  }, [scroller]);

  function startCorrecting(draft: TableDraft | null) {
    choose(null);
    correct(draft);
    // Its controls take the lower part of the reader.
    if (draft) goTo(draft.page, draft.bbox[1] / paging.sizeOf(draft.page)[1]);
  }

  function stopCorrecting() {
    correcting?.stop();
    scroller.current?.focus();
  }

  function onKeyDown(event: KeyboardEvent) {
    if ((event.target as Element).matches("input")) return;
    const steps = { "+": 1, "=": 1, "-": -1 }[event.key];
    if (steps) zoomBy(steps);
    else if (event.key === "Escape" && correcting && !event.defaultPrevented) stopCorrecting();
    else if (event.key === "Escape" && chosen) {
      choose(null);
      scroller.current?.focus();
    } else return;
    event.preventDefault();
  }

  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: it only hears the keys of its controls.
    <div className="reader" onKeyDown={onKeyDown}>
      <Heading document={document} />
      {chosen && (
        <SelectedExcerpt piece={chosen} onCorrect={startCorrecting} onDone={() => choose(null)} />
      )}
      <div className="row controls" role="toolbar" aria-label="Reader" hidden={chosen !== null}>
        <Draft
          className="input page-number"
          label="Page"
          waitsForBlur
          value={String(paging.current)}
          onCommit={(typed) => /^\s*\d+\s*$/.test(typed) && goTo(Number(typed))}
        />
        <span className="soft grows">of {pageCount.toLocaleString()}</span>
        {mayEdit && (
          <IconButton
            label="Draw a table"
            icon={TableProperties}
            aria-pressed={correcting !== null}
            onClick={() => (correcting ? stopCorrecting() : startCorrecting(null))}
          />
        )}
        <IconButton
          label="Select words with a box"
          hint="or hold Shift"
          icon={SquareDashedText}
          aria-pressed={isBoxing}
          onClick={() => setBoxing(!isBoxing)}
        />
        <IconButton label="Smaller" icon={ZoomOut} onClick={() => zoomBy(-1)} />
        <Button look="quiet" className="zoom" title="Fit the width" onClick={() => setZoom(1)}>
          {Math.round(zoom * 100)}%
        </Button>
        <IconButton label="Larger" icon={ZoomIn} onClick={() => zoomBy(1)} />
      </div>
      <Outdated documents={[document]} />
      <IngestStatus
        {...{ slug, name, blob, status, pagesDone, pageCount }}
        problem={document.problem}
        warning={document.warning}
      />
      <CitationState reading={reading} warning={target?.warning} />
      <section
        ref={scroller}
        className={`pages ${isBoxing ? "boxing" : ""}`}
        aria-label={`The pages of ${name}`}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keys scroll it.
        tabIndex={0}
        onScroll={paging.onScroll}
      >
        <div style={{ width: paging.width, height: paging.height }}>
          {Array.from({ length: last - first + 1 }, (_, place) => first + place).map((page) => (
            <Page
              key={page}
              {...{ slug, page, usual, isBoxing, correcting, ...paging.spanOf(page) }}
              width={paging.width}
              readiness={`${document.version} ${status === "ingesting" && page <= pagesDone}`}
              target={target?.page === page ? target : undefined}
              query={reading.query}
              chosen={chosen?.page === page ? chosen : null}
              onChoose={choose}
              onSize={learn}
            />
          ))}
        </div>
      </section>
      {correcting && (
        <TableCorrection
          {...{ slug, correcting }}
          current={paging.current}
          onDone={stopCorrecting}
        />
      )}
      <DragPreview />
    </div>
  );
}

function zoomed(zoom: number, steps: number): number {
  return Math.min(Math.max(zoom * ZOOM.step ** steps, ZOOM.least), ZOOM.most);
}

function Heading({ document }: { document: DocumentInfo }) {
  const editor = useEditor();
  const listed = useUnverified().unverified;
  const [unverified, differs] = [listed.length, listed[0]?.state === "differs"];
  const { name, blob } = document;
  const back = () => read(editor, null);

  async function locate({ currentTarget }: MouseEvent<HTMLElement>) {
    currentTarget.blur(); // The next keys are for the node.
    const node =
      document.node ?? (editor.state.mayEdit && (await ingestAgain(editor, document))?.node);
    if (!node || !editor.canvas.nodes.has(node))
      return toast("This document is not on the canvas", { isError: true });
    editor.select([node]);
    editor.camera.panTo(node);
  }

  return (
    <div className="row heading">
      <IconButton label="All documents" icon={ArrowLeft} onClick={back} />
      <h3 className="grows clipped" title={name}>
        {name}
      </h3>
      {unverified > 0 && (
        <button
          type="button"
          className={`source-chip ${differs ? "unverified" : "unchecked"}`}
          title={`The canvas has ${formatCount(unverified, "unverified citation")}`}
          onClick={back}
        >
          {differs ? <TriangleAlert size={12} /> : <CircleDashed size={12} />}
          {unverified.toLocaleString()} unverified
        </button>
      )}
      <IconButton label="Show on the canvas" icon={LocateFixed} onClick={locate} />
      <IconButton
        label="Download the original"
        icon={Download}
        onClick={() => downloadFile(blobUrl(blob, name), name)}
      />
    </div>
  );
}

/** Where the source that was asked for is. One with only a quote is wherever the hub finds that. */
function useTarget(reading: Reading, status: string): Target | undefined {
  const { client } = useEditor();
  const isReady = status === "ready";
  const ask = useMemo(() => {
    const { source, query } = reading;
    if (!source) return null;
    return async (signal: AbortSignal): Promise<Target> => {
      const { documents } = client;
      const [verdict, page] = await Promise.allSettled([
        query === undefined ? documents.verify(source, { signal }) : null,
        documents.page(source.slug, source.page, { signal }),
      ]);
      const found = verdict.status === "fulfilled" ? verdict.value : null;
      const refusal = verdict.status === "rejected" && verdict.reason;
      const warning = refusal || (found && !found.verified && found.message);
      return {
        page: source.page,
        // A cell's own box says more than that of the words in it.
        bbox:
          (source.cell && found?.verified && boxIn(source.bbox)) ||
          found?.bbox ||
          boxIn(source.bbox),
        size: page.status === "fulfilled" ? [page.value.width, page.value.height] : undefined,
        warning: warning && (isReady || found) ? errorMessage(warning) : null,
      };
    };
  }, [client, reading, isReady]);
  return useRequest(ask).value;
}
