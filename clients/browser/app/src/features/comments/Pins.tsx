import { anchorOf, type CommentThread, type ThreadAnchor } from "@canvas-hub/client";
import { MessageSquare, Plus } from "lucide-react";
import { type CSSProperties, useEffect, useMemo, useReducer } from "react";
import type { PagePinsProps, Point } from "../../plugin-api/index.ts";
import { formatCount, overlap, padded, useEditor, useEditorState } from "../../plugin-api/index.ts";
import { documentNodes, pointOf } from "./anchors.ts";
import { highlightQuotes, removeHighlights } from "./highlights.ts";
import "./pins.css";
import { focusThread, PANEL, useComments, useLive } from "./state.ts";

const MAX_PINS = 300;
const MARGIN = 60;

/** The open threads, and the one that is being read. */
function usePinned(): readonly CommentThread[] {
  const focused = useComments((state) => state.focused);
  const hasPanel = useEditorState((state) => state.panel === PANEL);
  return useLive((live) => live.threads).filter(
    (it) => !it.resolved || (hasPanel && it.id === focused),
  );
}

export function CanvasPins() {
  const threads = usePinned();
  const draft = useComments((state) => state.draft);
  const hasPanel = useEditorState((state) => state.panel === PANEL);
  const isPast = useEditorState((state) => state.pastVersion !== null);
  const planned = draft && hasPanel ? anchorOf(draft) : null;
  // Without a pin, nothing is drawn again as the view moves.
  return (
    !isPast && (threads.length > 0 || planned) && <PlacedPins threads={threads} planned={planned} />
  );
}

function PlacedPins({
  threads,
  planned,
}: {
  threads: readonly CommentThread[];
  planned: ThreadAnchor | null;
}) {
  const editor = useEditor();
  const { camera, scene } = editor;
  const [, redraw] = useReducer((count: number) => count + 1, 0);
  useEffect(() => {
    const stops = [camera.subscribe(redraw), scene.subscribe(redraw)];
    return () => {
      for (const stop of stops) stop();
      removeHighlights();
    };
  }, [camera, scene]);

  const documents = useMemo(() => documentNodes(editor), [editor, editor.canvas.nodes.size]);
  const { zoom } = camera.viewport;
  const inSight = padded(camera.visible, MARGIN / zoom);
  const spots = new Map<string, { at: Point; threads: CommentThread[] }>();
  for (const thread of threads) {
    const { anchor } = thread;
    const at = pointOf(editor, anchor.place ? { node: documents.get(anchor.place.slug) } : anchor);
    if (!at || !overlap(inSight, { ...at, width: 1, height: 1 })) continue;
    const key = `${at.x} ${at.y}`;
    if (spots.has(key)) spots.get(key)?.threads.push(thread);
    else if (spots.size < MAX_PINS) spots.set(key, { at, threads: [thread] });
  }
  const shown = [...spots.values()];
  useEffect(() =>
    highlightQuotes([...shown.flatMap((it) => it.threads.map(({ anchor }) => anchor)), planned]),
  );

  const styleAt = ({ x, y }: Point) => ({ translate: `${x}px ${y}px`, scale: String(1 / zoom) });
  const plannedAt = planned && pointOf(editor, planned);
  return (
    <>
      {shown.map(({ at, threads }) => (
        <Pin key={threads[0]?.id} threads={threads} style={styleAt(at)} />
      ))}
      {plannedAt && (
        <div className="pin-spot" style={styleAt(plannedAt)}>
          <span className="pin focused">
            <Plus size={14} />
          </span>
        </div>
      )}
    </>
  );
}

export function PagePins({ slug, page, over }: PagePinsProps) {
  return usePinned()
    .filter(({ anchor: { place } }) => place?.slug === slug && place.page === page)
    .map((thread) => {
      const [, top = 30, right = 30] = thread.anchor.place?.bbox ?? [];
      return <Pin key={thread.id} threads={[thread]} style={over([right, top, right, top])} />;
    });
}

/** Each click goes on to the next of its threads. */
function Pin({ threads, style }: { threads: CommentThread[]; style: CSSProperties }) {
  const editor = useEditor();
  const hasPanel = useEditorState((state) => state.panel === PANEL);
  const at = useComments(({ focused }) =>
    hasPanel ? threads.findIndex(({ id }) => id === focused) : -1,
  );
  const bodies = threads.flatMap(({ comments }) => comments.flatMap(({ body }) => body ?? []));
  return (
    <div className="pin-spot" style={style}>
      <button
        type="button"
        className={`pin nodrag nopan ${at < 0 ? "" : "focused"}`}
        aria-label={formatCount(bodies.length, "comment")}
        title={bodies[0]?.slice(0, 200)}
        onPointerDown={(event) => event.stopPropagation()}
        onDoubleClick={(event) => event.stopPropagation()}
        onClick={(event) => {
          event.stopPropagation();
          focusThread(editor, threads[(at + 1) % threads.length] as CommentThread);
        }}
      >
        {bodies.length > 1 ? bodies.length : <MessageSquare size={13} />}
      </button>
    </div>
  );
}
