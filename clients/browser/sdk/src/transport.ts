// A client's WebSocket: it connects, reconnects, and renews the token.

import { Backoff } from "./backoff.ts";
import {
  type Codec,
  type CodecName,
  type EncodedFrame,
  isLongerThan,
  JSON_CODEC,
  loadMsgpack,
} from "./codecs.ts";
import { fromWire, HubError, limitExceeded, quoted } from "./errors.ts";
import { DEFAULT_LIMITS, type Limits } from "./types.ts";
import { isSlug } from "./values.ts";
import type * as wire from "./wire.ts";

export type TokenSource = string | (() => string | Promise<string>);

export interface ConnectionOptions {
  /** Without a token, a browser uses the hub's cookie and Node uses `HUB_TOKEN`. */
  token?: TokenSource;
  /** JSON by default, which browsers decode fastest. */
  codec?: CodecName;
  /**
   * How many milliseconds to keep reconnecting. By default a browser never gives up, and Node does
   * after five minutes.
   */
  giveUpAfter?: number;
  /** A WebSocket class for a runtime that has none, such as the `ws` package's on Node 20. */
  WebSocket?: new (
    url: string,
    protocols: string[],
  ) => unknown;
}

/** The side of a client that a transport talks to. */
export interface TransportListener {
  hello(): wire.Hello;
  receive(frame: wire.HubFrame): void;
  disconnected(): void;
  failed(error: HubError): void;
}

const CLOSING = 2;
const OPEN_MS = 15_000;
// The hub may have to replay a long log before it can answer.
const WELCOME_MS = 120_000;
const MISSED_HEARTBEATS = 3;
const MIN_SILENCE_MS = 10_000;
const RENEW_AFTER = 2 / 3;
const MIN_RENEWAL_MS = 250;
// A longer timer would fire at once.
export const MAX_TIMER_MS = 2 ** 31 - 1;
const FINAL_CLOSE_CODES = [1002, 1003, 1007, 1008, 1009];

export function socketUrl(url: string | URL, workspace: string | null): string {
  if (workspace !== null && !isSlug(workspace)) {
    const rule = "use 1 to 63 of a-z, 0-9, '.', '_' and '-', starting with a letter or digit";
    throw new HubError("INVALID_SLUG", `${quoted(String(workspace))} is not a slug: ${rule}`);
  }
  const base = globalThis.location?.href;
  const hub = URL.canParse(url, base) ? new URL(url, base) : null;
  if (!hub || !/^(http|ws)s?:$/.test(hub.protocol)) {
    throw new TypeError("the hub's URL must look like http://127.0.0.1:8765 or wss://example.org");
  }
  const root = `${hub.protocol.replace("http", "ws")}//${hub.host}${hub.pathname.replace(/\/+$/, "")}`;
  return workspace === null ? `${root}/ws` : `${root}/ws/${workspace}`;
}

export class Transport {
  limits: Limits = DEFAULT_LIMITS;
  isWelcomed = false;
  /** The token that was last sent. */
  lastToken: string | undefined;
  readonly #url: string;
  readonly #listener: TransportListener;
  readonly #codecName: CodecName;
  #codec: Codec = JSON_CODEC;
  readonly #backoff: Backoff;
  readonly WebSocket: typeof WebSocket;
  #token: TokenSource | undefined;
  #socket: WebSocket | null = null;
  #mayRetry = false;
  #isStopped = false;
  #mustRenew = false;
  // Without a socket, the next connection attempt. With one, the timeout for its next frame.
  #timer: ReturnType<typeof setTimeout> | undefined;
  #renewal: ReturnType<typeof setTimeout> | undefined;

  constructor(url: string, options: ConnectionOptions, listener: TransportListener) {
    this.#url = url;
    this.#listener = listener;
    this.#codecName = options.codec ?? "json";
    if (this.#codecName !== "json" && this.#codecName !== "msgpack")
      throw new TypeError(`codec must be "json" or "msgpack", not "${this.#codecName}"`);
    this.#backoff = new Backoff(options.giveUpAfter);
    this.#token = options.token ?? Reflect.get(globalThis, "process")?.env?.HUB_TOKEN;
    this.WebSocket = (options.WebSocket ?? globalThis.WebSocket) as typeof WebSocket;
    if (!this.WebSocket)
      throw new TypeError(
        "this runtime has no WebSocket. Use Node 22, or pass the `WebSocket` option from the `ws` package",
      );
  }

  /** The first connection is tried once, so that a wrong address shows at once. */
  start(): void {
    globalThis.addEventListener?.("offline", this.#onOffline);
    void this.#connect();
  }

  stop(): void {
    this.#isStopped = true;
    globalThis.removeEventListener?.("offline", this.#onOffline);
    this.#closeSocket();
  }

  /** Keep trying, also if the first connection fails. */
  retryFirstConnection(): void {
    this.#mayRetry = true;
  }

  /** Throws where the hub would close the socket. */
  encode(frame: wire.ClientFrame, limit: keyof Limits = "max_frame_bytes"): EncodedFrame {
    const message = this.#codec.encode(frame);
    if (isLongerThan(message, this.limits[limit])) {
      throw limitExceeded(limit, this.limits[limit], "the frame is too large");
    }
    return message;
  }

  /** While there is no socket, the frame is dropped. */
  send(frame: wire.ClientFrame): void {
    // One that is closing would have the browser log an error.
    const isClosing = (this.#socket?.readyState ?? 0) >= CLOSING;
    if (this.isWelcomed && !isClosing) this.#socket?.send(this.encode(frame));
  }

  get hasToken(): boolean {
    return Boolean(this.#token);
  }

  get isBacklogged(): boolean {
    return (this.#socket?.bufferedAmount ?? 0) > this.limits.max_presence_bytes;
  }

  renew(token: TokenSource): void {
    this.#token = token;
    this.#mustRenew = true;
    if (this.isWelcomed) void this.#sendToken();
  }

  /** The address of one of the hub's HTTP routes. */
  urlOf(route: string): string {
    return `${this.#url.replace(/^ws/, "http").replace(/\/ws(\/[^/]+)?$/, "")}/${route}`;
  }

  /**
   * The headers that sign an HTTP request in. Without a token, a browser sends the hub's cookie.
   */
  async credentials(): Promise<Record<string, string>> {
    const token = await this.#freshToken();
    return token ? { authorization: `Bearer ${token}` } : {};
  }

  readonly #onOffline = () => {
    // The socket might take a minute to notice. If the hub can still be reached, it is back at
    // once.
    if (this.isWelcomed) this.#disconnect(this.#failure("the network is offline"));
  };

  async #connect(): Promise<void> {
    this.#mustRenew = false;
    let token: string | undefined;
    let socket: WebSocket;
    try {
      if (this.#codecName === "msgpack") this.#codec = await loadMsgpack();
      token = await this.#freshToken();
      if (this.#isStopped) return;
      socket = this.#socket = new this.WebSocket(this.#url, [this.#codec.subprotocol]);
    } catch (error) {
      this.#disconnect(this.#failure(String(error)));
      return;
    }
    let closeError: HubError | undefined;
    socket.binaryType = "arraybuffer";
    this.#failAfter(OPEN_MS);
    socket.onopen = () => {
      this.#failAfter(WELCOME_MS);
      socket.send(this.#codec.encode({ ...this.#listener.hello(), token }));
    };
    socket.onmessage = ({ data }) => {
      try {
        const frame = this.#codec.decode(data) as wire.HubFrame;
        if (frame.type === "error") closeError = fromWire(frame);
        else this.#receive(frame);
      } catch (error) {
        this.#listener.failed(
          new HubError("CLOSED", `the client stopped because of an error: ${error}`),
        );
      }
    };
    // A close follows an error, except in Node 22 when the connection was never made.
    socket.onerror = () => this.#failAfter(100, "the hub cannot be reached");
    socket.onclose = ({ code }) => {
      const isFinal = code >= 4400 || FINAL_CLOSE_CODES.includes(code);
      const canRenewToken =
        closeError?.code === "TOKEN_EXPIRED" && typeof this.#token === "function";
      const error =
        closeError ??
        this.#failure(
          this.isWelcomed ? `the socket closed with code ${code}` : "the hub cannot be reached",
        );
      this.#disconnect(error, isFinal && !(canRenewToken && this.isWelcomed));
    };
  }

  #receive(frame: wire.HubFrame): void {
    if (frame.type === "welcome") {
      this.isWelcomed = this.#mayRetry = true;
      this.limits = { ...DEFAULT_LIMITS, ...frame.limits };
      this.#backoff.reset();
      if (this.#mustRenew) void this.#sendToken();
    }
    if (frame.type === "welcome" || frame.type === "renewed")
      this.#scheduleRenewal(frame.expires_in);
    const silence = MISSED_HEARTBEATS * this.limits.heartbeat_interval * 1000;
    this.#failAfter(Math.max(silence, MIN_SILENCE_MS));
    this.#listener.receive(frame);
  }

  #failAfter(timeout: number, cause = "the hub stopped responding"): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => this.#disconnect(this.#failure(cause)),
      Math.min(timeout, MAX_TIMER_MS),
    );
  }

  #disconnect(error: HubError, isFinal = false): void {
    if (this.#isStopped) return;
    this.#closeSocket();
    const delay = isFinal || !this.#mayRetry ? null : this.#backoff.nextDelay();
    if (delay === null) {
      this.#listener.failed(error);
    } else {
      this.#timer = setTimeout(() => this.#connect(), delay);
      this.#listener.disconnected();
    }
  }

  #closeSocket(): void {
    clearTimeout(this.#timer);
    clearTimeout(this.#renewal);
    const socket = this.#socket;
    this.#socket = null;
    this.isWelcomed = false;
    if (socket) {
      // Late events of this socket must not affect the next one.
      socket.onopen = socket.onmessage = socket.onclose = null;
      socket.onerror = () => {};
      socket.close(1000);
    }
  }

  #failure(cause: string): HubError {
    return new HubError("CONNECTION_FAILED", `no connection to ${this.#url}: ${cause}`);
  }

  async #freshToken(): Promise<string | undefined> {
    this.lastToken = typeof this.#token === "function" ? await this.#token() : this.#token;
    return this.lastToken;
  }

  async #sendToken(): Promise<void> {
    const socket = this.#socket;
    this.#mustRenew = false;
    try {
      const token = (await this.#freshToken()) ?? "";
      if (socket === this.#socket) this.send({ type: "auth", token });
    } catch (error) {
      if (socket === this.#socket)
        this.#disconnect(this.#failure(`the token function failed: ${error}`));
    }
  }

  #scheduleRenewal(expiresIn: number | null | undefined): void {
    clearTimeout(this.#renewal);
    if (expiresIn != null && typeof this.#token === "function") {
      const delay = Math.max(expiresIn * 1000 * RENEW_AFTER, MIN_RENEWAL_MS);
      this.#renewal = setTimeout(() => this.#sendToken(), Math.min(delay, MAX_TIMER_MS));
    }
  }
}
