import { Calls } from "./calling.ts";
import { Emitter, Wakeup } from "./emitter.ts";
import { HubError } from "./errors.ts";
import { type ConnectionOptions, Link, type Party, type TokenSource } from "./link.ts";
import { Server } from "./serving.ts";
import type { Identity } from "./types.ts";
import type * as wire from "./wire.ts";

/** What outlives any one socket: the identity and the calls. */
export class Session implements Party {
  id = "";
  identity: Identity = { id: "", scopes: [], resources: {} };
  ended: HubError | null = null;
  /** What ended it, unless that was `close`. */
  failure: HubError | null = null;
  readonly link: Link;
  readonly calls: Calls;
  readonly server: Server;
  readonly endings = new Emitter<{ end: HubError | null }>();
  protected readonly changed = new Wakeup();
  #authentications = 0;

  constructor(url: string, options: ConnectionOptions) {
    this.link = new Link(url, options, this);
    this.calls = new Calls(this.link);
    this.server = new Server(this.link, this.calls);
  }

  async open(): Promise<void> {
    this.link.start();
    await this.until(() => this.link.isWelcomed);
  }

  close(): void {
    if (!this.ended) this.end(new HubError("CLOSED", "the client is closed"));
  }

  async until(condition: () => boolean): Promise<void> {
    while (!condition()) {
      if (this.ended) throw this.ended;
      await this.changed.wait();
    }
  }

  async renew(token: TokenSource): Promise<void> {
    const before = this.#authentications;
    this.link.renew(token);
    await this.until(() => this.#authentications > before);
  }

  hello(): wire.Hello {
    return { type: "hello" };
  }

  receive(frame: wire.HubFrame): void {
    if ("requestId" in frame) {
      this.calls.receive(frame);
      this.server.receive(frame);
      return;
    }
    if (frame.type === "welcome" || frame.type === "renewed") {
      this.identity = { scopes: [], resources: {}, ...frame.identity };
      this.#authentications++;
    }
    if (frame.type === "welcome") {
      this.id = frame.session;
      // After a retryable error the socket is closing, and the next one will register.
      this.server.registerAgain().catch((error: HubError) => error.retryable || this.failed(error));
      this.calls.connected();
    }
    this.changed.notify();
  }

  disconnected(): void {
    this.calls.disconnected();
    this.server.cancelAll();
    this.changed.notify();
  }

  failed(error: HubError): void {
    if (this.ended) return;
    this.failure = error;
    this.end(error);
  }

  protected end(error: HubError): void {
    this.ended = error;
    this.link.stop();
    this.calls.end(error);
    this.server.cancelAll();
    this.changed.notify();
    this.endings.emit("end", this.failure);
  }
}
