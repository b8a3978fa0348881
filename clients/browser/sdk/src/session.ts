import { Emitter, Notifier } from "./emitter.ts";
import { HubError } from "./errors.ts";
import { IncomingCalls } from "./incoming-calls.ts";
import { OutgoingCalls } from "./outgoing-calls.ts";
import {
  type ConnectionOptions,
  type TokenSource,
  Transport,
  type TransportListener,
} from "./transport.ts";
import type { Identity } from "./types.ts";
import type * as wire from "./wire.ts";

/** What outlives any one socket: the identity and the calls. */
export class Session implements TransportListener {
  id = "";
  identity: Identity = { id: "", scopes: [], resources: {} };
  ended: HubError | null = null;
  /** What ended it, unless that was `close`. */
  failure: HubError | null = null;
  readonly giveUpAfter: number | undefined;
  readonly transport: Transport;
  readonly calls: OutgoingCalls;
  readonly incomingCalls: IncomingCalls;
  readonly lifecycle = new Emitter<{ end: HubError | null }>();
  protected readonly changed = new Notifier();
  #authentications = 0;

  constructor(url: string, options: ConnectionOptions) {
    this.giveUpAfter = options.giveUpAfter;
    this.transport = new Transport(url, options, this);
    this.calls = new OutgoingCalls(this.transport);
    this.incomingCalls = new IncomingCalls(this.transport, this.calls);
  }

  async open(): Promise<void> {
    this.transport.start();
    await this.until(() => this.transport.isWelcomed);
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
    this.transport.renew(token);
    await this.until(() => this.#authentications > before);
  }

  hello(): wire.Hello {
    return { type: "hello" };
  }

  receive(frame: wire.HubFrame): void {
    if ("requestId" in frame) {
      this.calls.receive(frame);
      this.incomingCalls.receive(frame);
      return;
    }
    if (frame.type === "welcome" || frame.type === "renewed") {
      this.identity = { scopes: [], resources: {}, ...frame.identity };
      this.#authentications++;
    }
    if (frame.type === "welcome") {
      this.id = frame.session;
      // After a retryable error the socket is closing, and the next one will register.
      this.incomingCalls
        .registerAgain()
        .catch((error: HubError) => error.retryable || this.failed(error));
      this.calls.connected();
    }
    this.changed.notify();
  }

  disconnected(): void {
    this.calls.disconnected();
    this.incomingCalls.cancelAll();
    this.changed.notify();
  }

  failed(error: HubError): void {
    if (this.ended) return;
    this.failure = error;
    this.end(error);
  }

  protected end(error: HubError): void {
    this.ended = error;
    this.transport.stop();
    this.calls.end(error);
    this.incomingCalls.cancelAll();
    this.changed.notify();
    this.lifecycle.emit("end", this.failure);
  }
}
