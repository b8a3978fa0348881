// The canvas as plain shapes: for the minimap, and for a view too wide to draw node by node.

import type { Editor } from "../editor/editor.ts";
import type { Rect } from "../editor/geometry.ts";
import { overlap } from "../editor/geometry.ts";
import { nameOf } from "../editor/nodeTraits.ts";
import { placedEdgesIn } from "../editor/renderList.ts";
import type { Box } from "../editor/scene.ts";
import { typeOf } from "../registry/nodeTypes.ts";
import { tintOf } from "../ui/colors.ts";

export type Palette = Record<(typeof NAMES)[number], string>;

const NAMES = ["ground", "surface", "line-strong", "ink", "edge", "accent", "wash"] as const;
const MIN_LABEL_SCALE = 0.35;
const MIN_OUTLINE_SCALE = 0.2;
const MAX_LABELS = 3000;
const MAX_LINES = 3000;

/** The theme's colours, as a 2D context takes them. */
export function palette(): Palette {
  const probe = document.body.appendChild(document.createElement("span"));
  const resolved = NAMES.map((name) => {
    probe.style.color = `var(--${name})`;
    return [name, getComputedStyle(probe).color];
  });
  probe.remove();
  return Object.fromEntries(resolved);
}

interface Options {
  region: Rect;
  /** Pixels of the context for one of the canvas. */
  scale: number;
  colors: Palette;
  withEdges?: boolean;
  selected?: ReadonlySet<string>;
}

export function paint(context: CanvasRenderingContext2D, editor: Editor, options: Options): void {
  const { region, scale, colors, withEdges, selected } = options;
  context.setTransform(scale, 0, 0, scale, -region.x * scale, -region.y * scale);
  const [areas, nodes]: [Box[], Box[]] = [[], []];
  for (const box of editor.scene.boxes.values()) {
    if (overlap(region, box)) (typeOf(box.node).isContainer ? areas : nodes).push(box);
  }
  const least = 1 / scale; // Nothing is drawn smaller than a pixel.
  const fill = ({ x, y, width, height }: Rect) =>
    context.fillRect(x, y, Math.max(width, least), Math.max(height, least));

  context.fillStyle = colors.wash;
  areas.forEach(fill);
  if (withEdges) {
    context.strokeStyle = colors["line-strong"];
    context.lineWidth = least;
    for (const { source, target } of placedEdgesIn(editor, region).slice(0, MAX_LINES)) {
      context.beginPath();
      context.moveTo(source.x + source.width / 2, source.y + source.height / 2);
      context.lineTo(target.x + target.width / 2, target.y + target.height / 2);
      context.stroke();
    }
  }
  const colorOf = ({ node }: Box) =>
    selected?.has(node.id) ? colors.accent : (tintOf(node.data) ?? colors["line-strong"]);
  for (const [color, boxes] of Map.groupBy(nodes, colorOf)) {
    context.fillStyle = color;
    boxes.forEach(fill);
  }
  if (!withEdges || scale < MIN_OUTLINE_SCALE) return;
  context.fillStyle = colors.surface;
  for (const { x, y, width, height } of nodes)
    context.fillRect(x + least, y + least, width - 2 * least, height - 2 * least);
  if (scale < MIN_LABEL_SCALE) return;
  context.fillStyle = colors.ink;
  context.font = '500 14px "Inter Variable", sans-serif';
  for (const { node, x, y, width } of [...areas, ...nodes].slice(0, MAX_LABELS)) {
    context.fillText(nameOf(node).slice(0, width / 8), x + 14, y + 28, width - 28);
  }
}
