// An output's content is in its manifest, or else in a blob.

import { useCallback } from "react";
import {
  errorMessage,
  formatSize,
  isHash,
  mapOf,
  textOf,
  useEditor,
  useEditorState,
  useRequest,
} from "../../../plugin-api/index.ts";

export const SVG = "image/svg+xml";
export const IMAGE_TYPES = [SVG, "image/png", "image/jpeg", "image/gif", "image/webp"];

const MAX_TEXT_BYTES = 16 * 2 ** 20;

/** As a picture it can run no script, but then it has to name its namespace. */
export function svgUrl(svg: string): string {
  // JupyterLab attaches one in base64.
  if (!svg.includes("<")) return `data:${SVG};base64,${svg.replace(/\s/g, "")}`;
  const whole = /<svg[^>]*\sxmlns=/.test(svg)
    ? svg
    : svg.replace("<svg", '<svg xmlns="http://www.w3.org/2000/svg"');
  return `data:${SVG},${encodeURIComponent(whole.trimStart().toWellFormed())}`;
}

/** While a stream grows, the last text stays until the next has come. */
export function useText(content: unknown): { text?: string; problem?: string } {
  const { client } = useEditor();
  const { text, blob, size } = mapOf(content);
  const isTooLarge = Number(size) > MAX_TEXT_BYTES;
  const hash = isHash(blob) && !isTooLarge ? blob : null;
  const isOffline = useEditorState(({ status }) => status === "offline");
  // With `isOffline` among its dependencies, it asks again after an outage.
  const ask = useCallback(
    async (signal: AbortSignal) => (await client.download(hash ?? "", { signal })).text(),
    [client, hash, isOffline],
  );
  const { value, error } = useRequest(hash ? ask : null);
  if (isTooLarge)
    return { problem: `At ${formatSize(Number(size))}, this output is too large to show.` };
  if (!hash) return { text: textOf(text ?? content) };
  return { text: value, problem: error && `This output cannot be shown. ${errorMessage(error)}` };
}
