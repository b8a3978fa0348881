import type { CanvasNode } from "@canvas-hub/client";
import { Bot } from "lucide-react";
import { Notice, useEditor, useNodesOf } from "../../plugin-api/index.ts";
import { AGENT } from "./activity.ts";
import { ActivityFeed, Badge, CurrentTask } from "./parts.tsx";

type Teams = Map<string | null, CanvasNode[]>;

export default function Agents() {
  const agents = useNodesOf(AGENT);
  if (!agents.length) {
    return (
      <Notice icon={Bot} title="No agents yet">
        A bot that registers as an agent shows here, with what it is doing.
      </Notice>
    );
  }
  const ids = new Set(agents.map(({ id }) => id));
  const teams: Teams = Map.groupBy(agents, ({ parent }) => (ids.has(parent ?? "") ? parent : null));
  return (
    <div className="org-chart">
      <Team lead={null} teams={teams} />
      <div className="field">
        <span>Activity</span>
        <ActivityFeed />
      </div>
    </div>
  );
}

function Team({ lead, teams }: { lead: string | null; teams: Teams }) {
  const editor = useEditor();
  const show = (id: string) => {
    editor.camera.reveal(id);
    editor.select([id]);
  };
  return (
    <ul className="plain">
      {teams.get(lead)?.map((node) => (
        <li key={node.id}>
          <button type="button" className="item" onClick={() => show(node.id)}>
            <span className="grows">
              <span className="clipped">{node.label || node.id}</span>
              <CurrentTask node={node} />
            </span>
            <Badge node={node} />
          </button>
          {teams.has(node.id) && <Team lead={node.id} teams={teams} />}
        </li>
      ))}
    </ul>
  );
}
