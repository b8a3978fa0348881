// The canvas, or the selection, as a PNG.

import { toBlob } from "html-to-image";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import { typeOf } from "../nodes/registry.ts";
import { download } from "./actions.ts";
import { EditorContext, StillContext } from "./context.ts";
import { Edges } from "./Edges.tsx";
import type { Editor } from "./editor.ts";
import { boundsOf, padded, type Rect } from "./geometry.ts";
import { NodeBody } from "./NodeShell.tsx";
import { paint, palette } from "./paint.ts";
import type { Box } from "./scene.ts";
import { layerOf, linksIn } from "./stage.ts";

const MARGIN = 48;
const MAX_SIDE = 8000;
const MAX_PIXELS = 16_000_000; // The most that Safari draws.
// Copying the styles of more would take the page for many seconds, so more are painted plainly.
const MAX_DETAILED = 300;
const REVOKE_AFTER_MS = 60_000;

export async function savePicture(editor: Editor): Promise<void> {
  const { scene, state, client } = editor;
  const ids = state.selection.nodes.size
    ? scene.withDescendants(state.selection.nodes)
    : new Set(scene.boxes.keys());
  const boxes = scene.boxesOf(ids);
  const bounds = boundsOf(boxes);
  if (!bounds) throw new Error("the canvas is empty");
  const region = padded(bounds, MARGIN);
  const { width, height } = region;
  const scale = Math.min(
    2,
    MAX_SIDE / Math.max(width, height),
    Math.sqrt(MAX_PIXELS / (width * height)),
  );
  const blob = await (boxes.length > MAX_DETAILED
    ? plain(editor, region, scale)
    : detailed(editor, boxes, region, scale));
  if (!blob) throw new Error("the browser could not draw it");
  const url = URL.createObjectURL(blob);
  download(url, `${client.meta.slug}.png`);
  setTimeout(() => URL.revokeObjectURL(url), REVOKE_AFTER_MS);
}

function plain(editor: Editor, region: Rect, scale: number): Promise<Blob | null> {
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

async function detailed(
  editor: Editor,
  boxes: Box[],
  region: Rect,
  scale: number,
): Promise<Blob | null> {
  await Promise.all(boxes.map(({ node }) => typeOf(node).View.preload()));
  const shown = new Set(boxes.map(({ node }) => node.id));
  const links = linksIn(editor, region).filter(
    ({ edge }) => shown.has(edge.source) && shown.has(edge.target),
  );
  const host = document.body.appendChild(document.createElement("div"));
  Object.assign(host.style, { position: "fixed", top: "100%", opacity: "0" });
  const root = createRoot(host);
  const { x, y } = region;
  try {
    flushSync(() =>
      root.render(
        <EditorContext value={editor}>
          <StillContext value={true}>
            <div
              style={{
                width: Math.ceil(region.width * scale),
                height: Math.ceil(region.height * scale),
                overflow: "hidden",
              }}
            >
              <div
                style={{
                  transformOrigin: "0 0",
                  transform: `scale(${scale}) translate(${-x}px, ${-y}px)`,
                }}
              >
                {boxes.map((box) => (
                  <div
                    key={box.node.id}
                    style={{
                      position: "absolute",
                      left: box.x,
                      top: box.y,
                      width: box.width,
                      height: editor.scene.fixedHeightOf(box.node),
                      zIndex: layerOf(box),
                    }}
                  >
                    <NodeBody node={box.node} editing={null} />
                  </div>
                ))}
                <Edges links={links} />
              </div>
            </div>
          </StillContext>
        </EditorContext>,
      ),
    );
    return await toBlob(host.firstElementChild as HTMLElement, {
      pixelRatio: 1,
      backgroundColor: palette().ground,
      fontEmbedCSS: await embeddedFonts(),
    });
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
