import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { TLSocketRoom } from "@tldraw/sync-core";
import { createTLSchema } from "@tldraw/tlschema";
import { WebSocketServer } from "ws";

const schema = createTLSchema();
const rooms = new Map();
// A client has to name its schema, and the driver has none of its own.
const server = createServer((_, reply) => reply.end(JSON.stringify(schema.serialize())));

new WebSocketServer({ server }).on("connection", (socket, { url }) => {
  if (!rooms.has(url)) rooms.set(url, new TLSocketRoom({ schema }));
  rooms.get(url).handleSocketConnect({ sessionId: randomUUID(), socket });
});
server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
