// A real `hub serve` on a free loopback port. A restart keeps its data and its port.

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import {
  type Client,
  type ClientOptions,
  type Connection,
  type ConnectionOptions,
  connect,
  connectCalls,
  newId,
} from "../src/index.ts";

export const PYTHON =
  process.env.PYTHON ?? fileURLToPath(new URL("../../../../.venv/bin/python", import.meta.url));
export const TOKEN = "admin-token-of-the-tests";

export class Hub {
  url = "";
  readonly #data = mkdtempSync(join(tmpdir(), "hub-sdk-"));
  readonly #settings: Record<string, string>;
  #process: ChildProcess | undefined;

  /** It runs for the tests of the calling file. */
  constructor(settings: Record<string, string> = {}) {
    this.#settings = {
      HUB_TOKEN: TOKEN,
      HUB_WELCOME: "false",
      HUB_LOG_LEVEL: "error",
      ...settings,
    };
    beforeAll(() => this.start());
    afterAll(async () => {
      await this.kill();
      rmSync(this.#data, { recursive: true });
    });
  }

  async start(): Promise<void> {
    const port = this.url ? new URL(this.url).port : "0";
    const hub = spawn(PYTHON, ["-m", "hub", "serve", "--data", this.#data, "--port", port], {
      env: { ...process.env, ...this.#settings },
      stdio: ["ignore", "pipe", "inherit"],
    });
    this.#process = hub;
    const [announcement] = await once(hub.stdout, "data");
    this.url = /http:\S+/.exec(String(announcement))?.[0] ?? "";
  }

  async kill(): Promise<void> {
    if (this.#process?.kill("SIGKILL")) await once(this.#process, "exit");
  }

  async join(slug = newId(), options: ClientOptions = {}): Promise<Client> {
    const client = await connect(this.url, slug, { token: TOKEN, create: true, ...options });
    onTestFinished(() => client.close(0));
    return client;
  }

  async calls(options: ConnectionOptions = {}): Promise<Connection> {
    const connection = await connectCalls(this.url, { token: TOKEN, ...options });
    onTestFinished(() => connection.close());
    return connection;
  }

  async tokenFor(input: object): Promise<{ token: string; token_id: string }> {
    return (await this.calls()).call("tokens.create", input);
  }
}

export function codeOf(failing: Promise<unknown>): Promise<string> {
  return failing.then(
    () => "no error",
    (error) => error.code,
  );
}
