import type { CanvasNode } from "@canvas-hub/client";
import { useEditor } from "../../canvas/context.ts";
import { Loading } from "../../ui/Notice.tsx";
import { dateOf, textOf } from "../../ui/words.ts";
import { nameOf } from "../registry.ts";
import "./agent.css";
import { statusOf, useActivity, useTask } from "./standing.ts";

export function Badge({ node }: { node: CanvasNode }) {
  const status = statusOf(node);
  return <small className={`badge ${status ?? ""}`}>{status ?? "not provisioned"}</small>;
}

/** Its current task, or else why it is in trouble. */
export function Doing({ node }: { node: CanvasNode }) {
  const task = useTask(node.id);
  const reason = textOf(node.data.reason);
  return (
    <>
      {task && <span className="doing">{task}</span>}
      {reason && <small className="doing soft">{reason}</small>}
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
  if (entries === null) return <Loading />;
  if (!entries.length) return <p className="soft">No activity yet.</p>;
  return (
    <ol className="activity plain" aria-label="Activity">
      {entries.map(({ id: key, ts, node, level, summary, target }) => (
        <li key={key} className={level}>
          <p>{summary}</p>
          <small className="soft">
            {named(node)}
            {target !== null && ` → ${named(target)}`} · {dateOf(ts, true)}
          </small>
        </li>
      ))}
    </ol>
  );
}
