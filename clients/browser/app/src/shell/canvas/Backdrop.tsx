import { useLayoutEffect, useRef } from "react";
import { useEditor } from "../editor/context.ts";
import { paint } from "./paint.ts";
import type { Painter } from "./usePainting.ts";
import { usePainting } from "./usePainting.ts";

const SPACING = 24;

/** The dots are drawn once, larger than the screen, and a pan only slides them. */
export function Grid() {
  const { camera } = useEditor();
  const ref = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const { style } = ref.current as HTMLElement;
    function follow() {
      const { x, y, zoom } = camera.viewport;
      const step = (SPACING * zoom) / 2 ** Math.round(Math.log2(zoom));
      style.backgroundSize = `${step}px ${step}px`;
      style.transform = `translate(${x % step}px, ${y % step}px)`;
    }
    follow();
    return camera.subscribe(follow);
  }, [camera]);
  return <div ref={ref} className="grid" />;
}

const paintView: Painter = (context, editor, colors) => {
  const { visible, viewport } = editor.camera;
  const scale = viewport.zoom * devicePixelRatio;
  paint(context, editor, {
    region: visible,
    scale,
    colors,
    withEdges: true,
    selected: editor.state.selection.nodes,
  });
};

export function FarView() {
  return <canvas ref={usePainting(paintView)} className="far-view" />;
}
