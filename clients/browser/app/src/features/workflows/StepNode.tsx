import { TriangleAlert } from "lucide-react";
import type { NodeViewProps } from "../../plugin-api/index.ts";
import { FoldButton, InlineLabel } from "../../plugin-api/index.ts";
import { componentOf, holdsSteps, keyOf } from "./graph.ts";
import { useFlowOf, useMonitor } from "./hooks.ts";
import { StatusMark, StepIcon } from "./Icons.tsx";
import { summaryOf, timingOf, titleOf } from "./labels.ts";
import type { MonitorState } from "./monitor.ts";
import "./step.css";

export default function StepNode({ node, editing }: NodeViewProps) {
  const { id } = node;
  const workflow = useFlowOf(id);
  const turn = useMonitor(workflow, ({ shown }) => shown?.steps.get(id));
  const isHolder = holdsSteps(node);
  return (
    <div className={`step ${isHolder ? "holder" : ""}`} data-status={turn?.status}>
      <div className="row">
        <StepIcon component={componentOf(node)} />
        {editing === null ? (
          <p className="title clipped grows">{node.label || titleOf(componentOf(node))}</p>
        ) : (
          <InlineLabel node={node} className="title" />
        )}
        <ProblemIcon workflow={workflow} id={id} />
      </div>
      <p className="summary soft clipped">{summaryOf(node)}</p>
      <div className="row">
        <code className="soft clipped grows">{keyOf(node)}</code>
        {turn && <StatusMark status={turn.status}>{timingOf(turn)}</StatusMark>}
        {isHolder && <FoldButton id={id} />}
      </div>
    </div>
  );
}

function ProblemIcon({ workflow, id }: { workflow: string | undefined; id: string }) {
  const own = ({ verdict }: MonitorState) =>
    verdict?.problems.filter(({ node }) => node === id) ?? [];
  // Errors come first.
  const severity = useMonitor(workflow, (state) => own(state)[0]?.severity);
  const messages = useMonitor(workflow, (state) =>
    own(state)
      .map(({ message }) => message)
      .join("\n"),
  );
  const text =
    workflow === undefined ? "This step is outside any workflow, so it never runs" : messages;
  if (!text) return null;
  return (
    <span className="run-mark" data-severity={severity ?? "warning"} title={text}>
      <TriangleAlert size={15} role="img" aria-label={text} />
    </span>
  );
}
