// A client as a browser's tab has it: with storage that outlasts a reload, on a line that can be cut.

import "fake-indexeddb/auto";
import { IDBFactory } from "fake-indexeddb";
import { vi } from "vitest";
import type { Client, ClientEvents, ClientOptions } from "../src/index.ts";
import type { Hub } from "./hub.ts";

export class Tab {
  client!: Client;
  /** By id, every command that it has put on a socket. */
  readonly sent = new Map<string, { name: string; payload: { step?: string[] } }>();
  readonly refusals: ClientEvents["refused"][] = [];
  readonly database = new IDBFactory();
  readonly session = new Map<string, string>();
  readonly #join: () => Promise<Client>;
  #sockets: WebSocket[] = [];
  #isOffline = false;

  constructor(hub: Hub, slug: string, options: ClientOptions = {}) {
    const tab = this;
    class Socket extends WebSocket {
      constructor(url: string, protocols: string[]) {
        super(url, protocols);
        tab.#sockets.push(this);
        if (tab.#isOffline) queueMicrotask(() => tab.goOffline());
      }

      override send(data: string): void {
        const frame = JSON.parse(data);
        if (frame.type === "command") tab.sent.set(frame.id, frame);
        super.send(data);
      }
    }
    this.#join = () => hub.join(slug, { undoScope: "session", WebSocket: Socket, ...options });
  }

  async open(): Promise<this> {
    this.#install();
    this.client = await this.#join();
    this.client.on("refused", (refusal) => this.refusals.push(refusal));
    return this;
  }

  async reload(): Promise<void> {
    this.#install();
    await this.client.close(0);
    await this.open();
  }

  /** What is on its way in either direction may or may not arrive. */
  goOffline(): void {
    this.#isOffline = true;
    for (const socket of this.#sockets.splice(0)) {
      const { onclose } = socket;
      socket.onopen = socket.onmessage = socket.onclose = socket.onerror = null;
      socket.close();
      onclose?.call(socket, { code: 1006 } as CloseEvent);
    }
  }

  goOnline(): void {
    this.#isOffline = false;
  }

  #install(): void {
    vi.stubGlobal("indexedDB", this.database);
    vi.stubGlobal("sessionStorage", {
      getItem: (key: string) => this.session.get(key) ?? null,
      setItem: (key: string, text: string) => this.session.set(key, text),
      removeItem: (key: string) => this.session.delete(key),
    });
  }
}

/** For a write whose promise a reload may end. */
export function unawaited(write: Promise<unknown>): void {
  write.catch(() => {});
}
