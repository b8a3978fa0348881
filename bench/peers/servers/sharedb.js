import { createServer } from "node:http";
import JsonStream from "@teamwork/websocket-json-stream";
import ShareDB from "sharedb";
import { WebSocketServer } from "ws";

const backend = new ShareDB();
const server = createServer();

new WebSocketServer({ server }).on("connection", (socket) => {
  backend.listen(new JsonStream(socket).on("error", () => socket.terminate()));
});
server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
