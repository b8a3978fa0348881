import { type RefObject, useEffect, useRef } from "react";
import { useEditor } from "../editor/context.ts";
import type { Editor } from "../editor/editor.ts";
import { usePreferences } from "../preferences.ts";
import type { Palette } from "./paint.ts";
import { palette } from "./paint.ts";

export type Painter = (context: CanvasRenderingContext2D, editor: Editor, colors: Palette) => void;

/** Keeps a canvas element painted: after a change, but no more often than every `interval` ms. */
export function usePainting(painter: Painter, interval = 0): RefObject<HTMLCanvasElement | null> {
  const editor = useEditor();
  const ref = useRef<HTMLCanvasElement>(null);
  useEffect(() => {
    const canvas = ref.current as HTMLCanvasElement;
    const context = canvas.getContext("2d") as CanvasRenderingContext2D;
    const scheme = matchMedia("(prefers-color-scheme: dark)");
    let colors = palette();
    let frame = 0;
    let paintedAt = -Infinity;

    function draw(now: number) {
      frame = now - paintedAt < interval ? requestAnimationFrame(draw) : 0;
      if (frame || !canvas.width) return;
      paintedAt = now;
      context.reset();
      painter(context, editor, colors);
    }
    function request() {
      frame ||= requestAnimationFrame(draw);
    }
    function recolor() {
      colors = palette();
      request();
    }
    const observer = new ResizeObserver(() => {
      canvas.width = canvas.clientWidth * devicePixelRatio;
      canvas.height = canvas.clientHeight * devicePixelRatio;
      request();
    });
    observer.observe(canvas);
    scheme.addEventListener("change", recolor);
    const stops = [
      editor.renderList.subscribe(request),
      editor.camera.subscribe(request),
      usePreferences.subscribe((now, before) => now.theme !== before.theme && recolor()),
    ];
    return () => {
      for (const stop of stops) stop();
      scheme.removeEventListener("change", recolor);
      observer.disconnect();
      cancelAnimationFrame(frame);
    };
  }, [editor, painter, interval]);
  return ref;
}
