import type { WorkspaceSession } from "./workspace-session.ts";

/** For `new WebsocketProvider(serverUrl, room, doc, { params })`. */
export interface YjsArguments {
  serverUrl: string;
  room: string;
  params: Record<string, string>;
}

export function yjsArguments(session: WorkspaceSession, id: string, field: string): YjsArguments {
  const { transport, replica } = session;
  // The provider reads this whenever it connects, so it gets each renewed token.
  const params = {
    get token() {
      return transport.lastToken ?? "";
    },
  };
  return {
    serverUrl: transport.urlOf("yjs").replace(/^http/, "ws"),
    room: [replica.meta.slug, id, field].map(encodeURIComponent).join("/"),
    params: transport.hasToken ? params : {},
  };
}
