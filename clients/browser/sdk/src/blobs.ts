// Files are sent over HTTP, so that they stream and do not delay the socket's frames.

import { aborted, fromWire, HubError, invalid, limitExceeded, quoted } from "./errors.ts";
import type { Transport } from "./transport.ts";
import type { Output } from "./type-helpers.ts";

const PROBE_MS = 3000;

export type BlobData = Blob | ArrayBuffer | ArrayBufferView | string;

/** A stored file. `hash` is the SHA-256 of its bytes, in hexadecimal. */
export type StoredBlob = Output<"blobs.put">;

export interface UploadOptions {
  /** By default the type of a `Blob`, or else `application/octet-stream`. */
  mediaType?: string;
  /** `done` and `total` count bytes. */
  onProgress?(progress: { done: number; total: number }): void;
  signal?: AbortSignal;
}

interface Upload extends UploadOptions {
  url: string;
  headers: Record<string, string>;
  body: Blob;
}

export async function upload(
  transport: Transport,
  workspace: string,
  data: BlobData,
  options: UploadOptions,
): Promise<StoredBlob> {
  const body = blobOf(data);
  const limit = transport.limits.max_blob_bytes;
  if (body.size > limit) throw limitExceeded("max_blob_bytes", limit, "the file is too large");
  return post(transport, `api/workspaces/${workspace}/blobs`, body, options);
}

export async function post<Reply>(
  transport: Transport,
  path: string,
  data: BlobData,
  options: UploadOptions,
): Promise<Reply> {
  const body = blobOf(data);
  const type = options.mediaType || body.type || "application/octet-stream";
  const headers = { ...(await transport.credentials()), "content-type": type };
  const url = transport.urlOf(path);
  // A browser's `fetch` tells nothing of how much it has sent.
  const send = "XMLHttpRequest" in globalThis ? postInBrowser : postInNode;
  return exchange(url, options.signal, async () =>
    (await accepted(await send({ ...options, url, headers, body }))).json(),
  );
}

/** For the routes that need no token. */
export function postJson<Reply>(url: string, body: object, token?: string): Promise<Reply> {
  const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  return exchange(url, undefined, async () =>
    (
      await accepted(await fetch(url, { method: "POST", headers, body: JSON.stringify(body) }))
    ).json(),
  );
}

export async function download(
  transport: Transport,
  hash: string,
  signal?: AbortSignal,
): Promise<Blob> {
  if (!/^[0-9a-f]{64}$/.test(hash))
    throw invalid(
      `${quoted(String(hash))} is not a blob's hash, which has 64 characters from 0-9 and a-f`,
    );
  return get(transport, `blob/${hash}`, signal);
}

export async function get(transport: Transport, path: string, signal?: AbortSignal): Promise<Blob> {
  const [url, headers] = [transport.urlOf(path), await transport.credentials()];
  return exchange(url, signal, async () =>
    (await accepted(await fetch(url, { headers, signal }))).blob(),
  );
}

function blobOf(data: BlobData): Blob {
  if (data instanceof Blob) return data;
  if (typeof data === "string") return new Blob([data], { type: "text/plain; charset=utf-8" });
  if (data instanceof ArrayBuffer || ArrayBuffer.isView(data)) return new Blob([data as BlobPart]);
  throw invalid("the file must be a Blob, an ArrayBuffer, a typed array or a string");
}

async function exchange<Value>(
  url: string,
  signal: AbortSignal | undefined,
  work: () => Promise<Value>,
): Promise<Value> {
  try {
    signal?.throwIfAborted();
    return await work();
  } catch (error) {
    if (signal?.aborted) throw aborted();
    if (error instanceof HubError) throw error;
    if (await isOriginRefused(url)) {
      throw new HubError(
        "ACCESS_DENIED",
        `the hub does not accept HTTP requests from this page. Add ${location.origin} to its HUB_ALLOWED_ORIGINS`,
      );
    }
    throw new HubError("CONNECTION_FAILED", `no answer from ${url}: ${(error as Error).message}`);
  }
}

/**
 * A browser reports a refusal by CORS as a failed connection. It was one if the hub answers a
 * request whose reply we do not ask to read, and the same request fails when we do.
 */
async function isOriginRefused(url: string): Promise<boolean> {
  if (!("XMLHttpRequest" in globalThis) || new URL(url).origin === location.origin) return false;
  const health = url.replace(/^(.*)\/(api\/workspaces|blob|accounts)\/.*$/, "$1/healthz");
  const succeeds = (mode: RequestMode) =>
    fetch(health, { mode, cache: "no-store", signal: AbortSignal.timeout(PROBE_MS) }).then(
      () => true,
      () => false,
    );
  return (await succeeds("no-cors")) && !(await succeeds("cors"));
}

async function accepted(reply: Response): Promise<Response> {
  if (reply.ok) return reply;
  const refusal = await reply.json().catch(() => null);
  if (typeof refusal?.code === "string") throw fromWire(refusal);
  if (reply.status === 413)
    throw new HubError(
      "LIMIT_EXCEEDED",
      "the file is too large for a proxy in front of the hub (HTTP 413)",
    );
  throw new Error(`the HTTP status was ${reply.status}`);
}

function postInNode({ url, headers, body, signal, onProgress }: Upload): Promise<Response> {
  let done = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, output) {
      output.enqueue(chunk);
      done += chunk.length;
      onProgress?.({ done, total: body.size });
    },
  });
  return fetch(url, {
    method: "POST",
    headers: { ...headers, "content-length": String(body.size) },
    body: onProgress ? body.stream().pipeThrough(counter) : body,
    duplex: "half",
    signal,
  } as RequestInit);
}

function postInBrowser({ url, headers, body, signal, onProgress }: Upload): Promise<Response> {
  const request = new XMLHttpRequest();
  const abort = () => request.abort();
  request.open("POST", url);
  for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
  request.upload.onprogress = ({ loaded }) => onProgress?.({ done: loaded, total: body.size });
  signal?.addEventListener("abort", abort);
  return new Promise((resolve, reject) => {
    request.onloadend = () => {
      signal?.removeEventListener("abort", abort);
      const { status, responseText } = request;
      if (status) resolve(new Response(responseText || null, { status }));
      else reject(new Error("the upload was cut off"));
    };
    request.send(body);
  });
}
