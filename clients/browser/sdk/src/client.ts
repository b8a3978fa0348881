import { Agent, type AgentOptions } from "./agent.ts";
import type { ClientOptions } from "./client-options.ts";
import { Comments } from "./comments.ts";
import { CoreClient, openSession } from "./core-client.ts";
import { Documents } from "./documents.ts";
import { FeatureCalls } from "./feature-calls.ts";
import { History } from "./history.ts";
import type { AnyNodes } from "./node-types.ts";
import { Notebooks } from "./notebooks.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import { Links, Members } from "./sharing.ts";
import { Simulation } from "./simulation.ts";
import type { Trace } from "./simulation-types.ts";
import { Tables } from "./table-files.ts";
import type { JsonObject } from "./types.ts";
import { Workflows } from "./workflows.ts";
import type { WorkspaceSession } from "./workspace-session.ts";
import { Zips } from "./zips.ts";

/** A `CoreClient` with the APIs of all built-in features. Get one from `connect`. */
export class Client<Nodes = AnyNodes, Presence = JsonObject> extends CoreClient<Nodes, Presence> {
  readonly history: History = this.use(History);
  readonly documents: Documents = this.use(Documents);
  readonly workflows: Workflows = this.use(Workflows);
  readonly notebooks: Notebooks = this.use(Notebooks);
  readonly simulation: Simulation = this.use(Simulation);
  readonly tables: Tables = this.use(Tables);
  readonly files: Zips = this.use(Zips);
  readonly comments: Comments = this.use(Comments);
  readonly members: Members = this.use(Members);
  readonly links: Links = this.use(Links);
  readonly #session: WorkspaceSession;
  #agents: Agent[] = [];

  constructor(session: WorkspaceSession) {
    super(session);
    this.#session = session;
  }

  /** Register as the agent at a node of the org chart, and send heartbeats until closed. */
  async registerAgent(node: string, options: AgentOptions = {}): Promise<Agent> {
    const agent = await Agent.register(this.#session, node, options);
    if (!this.#agents.length)
      this.#session.beforeClosing.push(() => Promise.all(this.#agents.map((it) => it.close())));
    this.#agents = [...this.#agents.filter((each) => !each.isClosed), agent];
    return agent;
  }

  /** Find the PDF passages that a simulation result, a workflow run or a node is based on. */
  trace(result: string, options?: CallOptions): Promise<Trace> {
    const documents = new FeatureCalls(this.#session, () => this.flush(), "documents");
    return documents.call("trace", { result }, options);
  }
}

/**
 * Join a workspace on the hub at `url`. If the hub cannot be reached and this browser has a copy
 * of the workspace, it opens offline. `Nodes` maps each `node_type` to the type of its data.
 */
export function connect<Nodes = AnyNodes, Presence = JsonObject>(
  url: string | URL,
  workspace: string,
  options?: ClientOptions,
): Promise<Client<Nodes, Presence>>;
// `ReturnType<typeof connect>` reads the last signature.
export function connect(
  url: string | URL,
  workspace: string,
  options?: ClientOptions,
): Promise<Client>;
export async function connect(
  url: string | URL,
  workspace: string,
  options: ClientOptions = {},
): Promise<Client> {
  return new Client(await openSession(url, workspace, options));
}
