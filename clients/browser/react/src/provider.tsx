"use client";

import { type ClientOptions, connect, type FeatureApi, type Viewer } from "@canvas-hub/client/core";
import { type ReactNode, useEffect, useMemo, useState } from "react";
import { HubContext } from "./context.ts";
import type { Canvas, HubClient, Nodes, Presence } from "./register.ts";
import { useLatest } from "./store.ts";

interface GivenClient {
  /** A client that you connected, and will close. */
  client: HubClient;
  /** With a viewer of the client's history, nodes and edges are read from that. */
  viewer?: Viewer;
  children?: ReactNode;
}

interface OwnClient extends ClientOptions {
  url: string | URL;
  workspace: string;
  /** APIs to start at once, so that they send what an earlier visit left unsent. */
  apis?: readonly FeatureApi[];
  /** Shown until the workspace is open, and on a server. */
  fallback?: ReactNode;
  /** Shown if the client cannot connect, or is stopped. Without it, the error is thrown. */
  renderError?(error: Error, retry: () => void): ReactNode;
  children?: ReactNode;
}

export type HubProviderProps = GivenClient | OwnClient;

/** Gives the hooks below it a workspace. */
export function HubProvider(props: HubProviderProps): ReactNode {
  if ("client" in props) return <Provided {...props} />;
  return <Connected key={`${props.url} ${props.workspace}`} {...props} />;
}

function Provided({ client, viewer, children }: GivenClient): ReactNode {
  const hub = useMemo(() => ({ client, canvas: (viewer ?? client) as Canvas }), [client, viewer]);
  return <HubContext.Provider value={hub}>{children}</HubContext.Provider>;
}

function Connected({ fallback, renderError, children, ...settings }: OwnClient): ReactNode {
  const [outcome, setOutcome] = useState<HubClient | Error | null>(null);
  const [attempt, setAttempt] = useState(0);
  const latest = useLatest(settings);
  const fixedToken = typeof settings.token === "string" ? settings.token : null;

  useEffect(() => {
    let [client, isWanted]: [HubClient | null, boolean] = [null, true];
    async function run() {
      await null; // StrictMode has cleaned up its trial run by now, so that opens no socket.
      if (!isWanted) return;
      const { url, workspace, apis = [], token, ...options } = latest.current;
      const newest = () => {
        const source = latest.current.token;
        return typeof source === "function" ? source() : (source ?? "");
      };
      client = await connect<Nodes, Presence>(url, workspace, {
        ...options,
        token: typeof token === "function" ? newest : token,
      });
      if (!isWanted) return client.close();
      for (const api of apis) client.use(api);
      setOutcome(client);
      await client.waitClosed();
    }
    run().catch((error: Error) => isWanted && setOutcome(error));
    return () => {
      isWanted = false;
      setOutcome(null);
      void client?.close();
    };
  }, [attempt, fixedToken]);

  if (outcome === null) return fallback;
  if (!(outcome instanceof Error)) return <Provided client={outcome}>{children}</Provided>;
  if (!renderError) throw outcome;
  return renderError(outcome, () => setAttempt(attempt + 1));
}
