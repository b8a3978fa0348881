import { type PointerEvent, useCallback, useRef } from "react";
import { useEditor } from "../editor/context.ts";
import type { Rect } from "../editor/geometry.ts";
import { boundsOf, centerOf, padded } from "../editor/geometry.ts";
import { paint } from "./paint.ts";
import type { Painter } from "./usePainting.ts";
import { usePainting } from "./usePainting.ts";

const INTERVAL_MS = 100;

export function Minimap() {
  const { camera } = useEditor();
  const shown = useRef<{ region: Rect | null; isHeld: boolean }>({
    region: null,
    isHeld: false,
  }).current;
  const painter = useCallback<Painter>(
    (context, editor, colors) => {
      const { width, height } = context.canvas;
      const { visible } = editor.camera;
      // While it is being dragged, the map must not move under the pointer.
      if (!shown.isHeld || !shown.region) {
        const bounds = boundsOf([
          boundsOf(editor.scene.boxes.values()) ?? visible,
          visible,
        ]) as Rect;
        shown.region = shapedLike(padded(bounds, bounds.width * 0.04), width / height);
      }
      const scale = width / shown.region.width;
      paint(context, editor, {
        region: shown.region,
        scale,
        colors,
        selected: editor.state.selection.nodes,
      });
      context.strokeStyle = colors.accent;
      context.lineWidth = devicePixelRatio / scale;
      context.beginPath();
      context.roundRect(visible.x, visible.y, visible.width, visible.height, 4 / scale);
      context.stroke();
    },
    [shown],
  );

  function steer(event: PointerEvent<HTMLElement>) {
    if (event.type === "pointerdown") event.currentTarget.setPointerCapture(event.pointerId);
    shown.isHeld = event.buttons === 1 && event.currentTarget.hasPointerCapture(event.pointerId);
    if (!shown.isHeld || !shown.region) return;
    const { x, y, width } = event.currentTarget.getBoundingClientRect();
    const scale = shown.region.width / width;
    camera.centerOn(
      {
        x: shown.region.x + (event.clientX - x) * scale,
        y: shown.region.y + (event.clientY - y) * scale,
      },
      true,
    );
  }

  return (
    <canvas
      ref={usePainting(painter, INTERVAL_MS)}
      className="minimap"
      role="img"
      aria-label="Minimap"
      onPointerDown={steer}
      onPointerMove={steer}
      onPointerUp={steer}
    />
  );
}

function shapedLike(rect: Rect, ratio: number): Rect {
  const width = Math.max(rect.width, rect.height * ratio);
  const { x, y } = centerOf(rect);
  return { x: x - width / 2, y: y - width / ratio / 2, width, height: width / ratio };
}
