import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { codeOf, Hub, PYTHON } from "./hub.ts";

const LIMIT = 2 ** 20;
const hub = new Hub({ HUB_MAX_BLOB_BYTES: String(LIMIT) });

function report(): File {
  const program =
    "import sys, tests.support.pdfs as pdfs; sys.stdout.buffer.write(pdfs.report(pages=3))";
  const cwd = new URL("../../../..", import.meta.url);
  return new File([execFileSync(PYTHON, ["-c", program], { cwd })], "report.pdf");
}

test("a blob comes back as it went, to those who may read its workspace", async () => {
  const client = await hub.join();
  const bytes = Uint8Array.from({ length: 300_000 }, (_, place) => place % 251);
  const sent: number[] = [];
  const stored = await client.upload(bytes, { onProgress: ({ done }) => sent.push(done) });
  expect(stored).toEqual({
    hash: createHash("sha256").update(bytes).digest("hex"),
    size: bytes.length,
    media_type: "application/octet-stream",
  });
  expect(sent.at(-1)).toBe(bytes.length);
  const back = await client.download(stored.hash);
  expect(Buffer.from(await back.arrayBuffer()).equals(bytes)).toBe(true);

  const elsewhere = (await hub.join()).meta.slug;
  const resources = { [`workspace:${elsewhere}`]: ["read"] };
  const guest = await hub.join(elsewhere, await hub.tokenFor({ id: "guest", resources }));
  expect(await codeOf(guest.download(stored.hash))).toBe("BLOB_NOT_FOUND");
  expect(await codeOf(guest.upload("text"))).toBe("ACCESS_DENIED");
  expect(await codeOf(client.download("../healthz"))).toBe("VALIDATION_ERROR");
  expect(await codeOf(client.upload(new Uint8Array(LIMIT + 1)))).toBe("LIMIT_EXCEEDED");
  expect(await codeOf(client.upload(bytes, { signal: AbortSignal.abort() }))).toBe("ABORTED");
});

test("a document is read, searched, placed and checked", async () => {
  const client = await hub.join();
  const { documents } = client;
  const stages = new Set<string>();
  const made = await documents.ingest(report(), { onProgress: ({ stage }) => stages.add(stage) });
  const { slug } = made;
  expect(made).toMatchObject({ name: "report.pdf", status: "ready", page_count: 3 });
  expect([...stages]).toEqual(["upload", "read"]);
  expect(await documents.list()).toEqual([await documents.get(slug)]);
  expect(await documents.markdown(slug)).toContain("day 3");
  expect((await documents.page(slug, 2)).text).toContain("Section 2");

  const [table] = await documents.regions(slug, { kind: "table" });
  const { node } = await documents.place({ slug, region_id: table?.id ?? "", rows: [1] });
  expect(client.nodes.get(node)?.data.rows).toMatchObject([{ key: "Pump" }]);
  expect((await documents.exportCsv({ node })).csv).toContain(`"Pump","12","'=1+1"`);

  const [hit] = await documents.search("valve is open", { limit: 1 });
  const source = hit?.source_ref ?? { slug, page: 0 };
  expect((await documents.verify(source)).verified).toBe(true);
  await client.addNode({ id: "claim", data: { source_ref: { ...source, quote: "It is shut." } } });
  expect((await documents.audit({ unverified: true })).citations).toMatchObject([{ id: "claim" }]);
  expect(await codeOf(documents.ingest(new Blob(["<html>"])))).toBe("INVALID_FILE");
});
