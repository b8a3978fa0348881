// From an output's manifest back to nbformat's form, as hub_protocol.outputs does it.

import { toBase64 } from "lib0/buffer";
import type { JsonObject } from "./types.ts";
import { isObject } from "./values.ts";

type Fetch = (hash: string) => Promise<Blob>;

const TEXT_TYPE =
  /^(text\/.*|image\/svg\+xml|application\/(ecmascript|graphql|javascript|json|sql|x-latex|x-tex|xml|.*\+json|.*\+xml))$/;

export async function fromManifest(
  { kept, ...output }: JsonObject,
  fetch: Fetch,
): Promise<JsonObject> {
  for (const name of ["text", "evalue", "traceback"]) {
    if (name in output) output[name] = await load(output[name], "text/plain", fetch);
  }
  if (isObject(output.data)) {
    const bundle: [string, unknown][] = [];
    for (const [type, content] of Object.entries(output.data))
      bundle.push([type, await load(content, type, fetch)]);
    output.data = Object.fromEntries(bundle);
  }
  const rest = await load(kept, "application/json", fetch);
  return isObject(rest) ? { ...output, ...rest } : output;
}

/** Anyone may have written a manifest: what is no content comes back as it is. */
async function load(content: unknown, mediaType: string, fetch: Fetch): Promise<unknown> {
  if (!isObject(content)) return content;
  const { text, blob } = content;
  if (typeof text !== "string" && typeof blob !== "string") return content;
  if ("spelled" in content && !content.json) return load(content.spelled, "text/plain", fetch);
  const data = typeof text === "string" ? new Blob([text]) : await fetch(blob as string);
  const bytes = new Uint8Array(await data.arrayBuffer());
  const isText = TEXT_TYPE.test(mediaType.replace(/;.*/s, "").trim().toLowerCase());
  if (!isText && !content.plain && !content.json) return inLines(toBase64(bytes), content);
  const decoded = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  try {
    return content.json ? JSON.parse(decoded) : decoded;
  } catch {
    return null;
  }
}

function inLines(base64: string, { width, ending }: JsonObject): string {
  if (typeof width !== "number" || !Number.isInteger(width) || width < 1) return base64;
  const lines: string[] = [];
  for (let at = 0; at < base64.length; at += width) lines.push(base64.slice(at, at + width));
  return lines.join("\n") + (ending ? "\n" : "");
}
