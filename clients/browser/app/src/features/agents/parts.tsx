import type { CanvasNode } from "@canvas-hub/client";
import {
  formatDate,
  isEnabled,
  Loading,
  nameOf,
  textOf,
  useEditor,
  whyDisabled,
} from "../../plugin-api/index.ts";
import "./agent.css";
import { statusOf, useActivity, useTask } from "./activity.ts";

export function Badge({ node }: { node: CanvasNode }) {
  const status = statusOf(node);
  return <small className={`badge ${status ?? ""}`}>{status ?? "not provisioned"}</small>;
}

/** Its current task, or else why it is in trouble. */
export function CurrentTask({ node }: { node: CanvasNode }) {
  const task = useTask(node.id);
  const reason = textOf(node.data.reason);
  return (
    <>
      {task && <span className="current-task">{task}</span>}
      {reason && <small className="current-task soft">{reason}</small>}
    </>
  );
}

export function ActivityFeed({ id }: { id?: string }) {
  const { client } = useEditor();
  const entries = useActivity(id);
  const named = (nodeId: string) => {
    const node = client.nodes.get(nodeId);
    return node ? nameOf(node) : nodeId;
  };
  if (!isEnabled("agents")) return <p className="soft">{whyDisabled("agents")}</p>;
  if (entries === null) return <Loading />;
  if (!entries.length) return <p className="soft">No activity yet.</p>;
  return (
    <ol className="activity plain" aria-label="Activity">
      {entries.map(({ id: key, ts, node, level, summary, target }) => (
        <li key={key} className={level}>
          <p>{summary}</p>
          <small className="soft">
            {named(node)}
            {target !== null && ` → ${named(target)}`} · {formatDate(ts, true)}
          </small>
        </li>
      ))}
    </ol>
  );
}
