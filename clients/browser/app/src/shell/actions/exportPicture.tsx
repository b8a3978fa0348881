// The canvas, or the selection, as a PNG.

import { toBlob } from "html-to-image";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import { Edges } from "../canvas/Edges.tsx";
import { NodeBody } from "../canvas/NodeFrame.tsx";
import { paint, palette } from "../canvas/paint.ts";
import { EditorProvider, StaticRenderContext } from "../editor/context.ts";
import type { Editor } from "../editor/editor.ts";
import type { Rect } from "../editor/geometry.ts";
import { boundsOf, padded } from "../editor/geometry.ts";
import { layerOf, placedEdgesIn } from "../editor/renderList.ts";
import type { Box } from "../editor/scene.ts";
import { saveFile } from "../files/blobs.ts";
import { typeOf } from "../registry/nodeTypes.ts";

const MARGIN = 48;
const MAX_SIDE = 8000;
const MAX_PIXELS = 16_000_000; // The most that Safari draws.
// Copying the styles of more would take the page for many seconds, so more are painted plainly.
const MAX_DETAILED = 300;

export async function savePicture(editor: Editor): Promise<void> {
  const { scene, state, client } = editor;
  const ids = state.selection.nodes.size
    ? scene.withDescendants(state.selection.nodes)
    : new Set(scene.boxes.keys());
  if (!ids.size) throw new Error("the canvas is empty");
  const blob = await (ids.size > MAX_DETAILED ? plain : detailed)(editor, ids);
  if (!blob) throw new Error("the browser could not draw it");
  saveFile(blob, `${client.meta.slug}.png`);
}

function frameOf(boxes: Box[]): { region: Rect; scale: number } {
  const region = padded(boundsOf(boxes) ?? { x: 0, y: 0, width: 0, height: 0 }, MARGIN);
  const { width, height } = region;
  const scale = Math.min(
    2,
    MAX_SIDE / Math.max(width, height),
    Math.sqrt(MAX_PIXELS / (width * height)),
  );
  return { region, scale };
}

function plain(editor: Editor, ids: Set<string>): Promise<Blob | null> {
  const { region, scale } = frameOf(editor.scene.boxesOf(ids));
  const size = {
    width: Math.max(region.width * scale, 1),
    height: Math.max(region.height * scale, 1),
  };
  const canvas = Object.assign(document.createElement("canvas"), size);
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  const colors = palette();
  context.fillStyle = colors.ground;
  context.fillRect(0, 0, canvas.width, canvas.height);
  paint(context, editor, { region, scale, colors, withEdges: true });
  return new Promise((resolve) => canvas.toBlob(resolve));
}

function StaticCanvas({ editor, ids }: { editor: Editor; ids: Set<string> }) {
  const boxes = editor.scene.boxesOf(ids).sort((a, b) => a.order - b.order);
  const { region, scale } = frameOf(boxes);
  const links = placedEdgesIn(editor, region).filter(
    ({ edge }) => ids.has(edge.source) && ids.has(edge.target),
  );
  const size = { width: Math.ceil(region.width * scale), height: Math.ceil(region.height * scale) };
  const transform = `scale(${scale}) translate(${-region.x}px, ${-region.y}px)`;
  return (
    <EditorProvider editor={editor}>
      <StaticRenderContext value={true}>
        <div style={{ ...size, overflow: "hidden" }}>
          <div style={{ transformOrigin: "0 0", transform }}>
            {boxes.map((box) => {
              const { node, x: left, y: top, width } = box;
              const style = {
                left,
                top,
                width,
                height: editor.scene.fixedHeightOf(node),
                zIndex: layerOf(box),
              };
              return (
                <div key={node.id} data-still={node.id} style={{ position: "absolute", ...style }}>
                  <NodeBody node={node} editing={null} />
                </div>
              );
            })}
            <Edges links={links} />
          </div>
        </div>
      </StaticRenderContext>
    </EditorProvider>
  );
}

async function detailed(editor: Editor, ids: Set<string>): Promise<Blob | null> {
  await Promise.all(editor.scene.boxesOf(ids).map(({ node }) => typeOf(node).View.preload?.()));
  const host = document.body.appendChild(document.createElement("div"));
  Object.assign(host.style, { position: "fixed", top: "100%", opacity: "0" });
  const root = createRoot(host);
  const draw = () => flushSync(() => root.render(<StaticCanvas editor={editor} ids={ids} />));
  try {
    // Twice, as a node that has never been on the screen has yet to be measured.
    draw();
    const fontEmbedCSS = await embeddedFonts();
    const drawn = [...host.querySelectorAll<HTMLElement>("[data-still]")];
    editor.scene.measured(
      new Map(drawn.map((each) => [each.dataset.still ?? "", each.offsetHeight])),
    );
    draw();
    const options = { pixelRatio: 1, backgroundColor: palette().ground, fontEmbedCSS };
    return await toBlob(host.firstElementChild as HTMLElement, options);
  } finally {
    root.unmount();
    host.remove();
  }
}

/** Only the faces that the page has loaded, so that it works offline too. */
async function embeddedFonts(): Promise<string> {
  await document.fonts.ready;
  const loaded = [...document.fonts]
    .filter((face) => face.status === "loaded")
    .map((face) => face.unicodeRange);
  const rules = [...document.styleSheets].flatMap((sheet) => [...sheet.cssRules]);
  const faces = rules.filter(
    (rule) =>
      rule instanceof CSSFontFaceRule &&
      loaded.includes(rule.style.getPropertyValue("unicode-range")),
  );
  const embedded = faces.map(async ({ cssText, parentStyleSheet }) => {
    const file = /url\("(.+?)"\)/.exec(cssText)?.[1] ?? "";
    const bytes = new Uint8Array(
      await (await fetch(new URL(file, parentStyleSheet?.href ?? undefined))).arrayBuffer(),
    );
    return cssText.replace(
      file,
      `data:font/woff2;base64,${btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""))}`,
    );
  });
  return (await Promise.all(embedded)).join("\n");
}
