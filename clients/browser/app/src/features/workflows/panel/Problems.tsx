import type { WorkflowProblem } from "@canvas-hub/client";
import { CircleCheck, TriangleAlert } from "lucide-react";
import {
  errorMessage,
  formatCount,
  useEditor,
  useEditorState,
  useNode,
} from "../../../plugin-api/index.ts";
import { useMonitor } from "../hooks.ts";
import { panelStateOf, showStep } from "../panelState.ts";

/** Those of the selected step come first. */
export function Problems({ workflow, onlyErrors }: { workflow: string; onlyErrors?: boolean }) {
  const editor = useEditor();
  const problems = useMonitor(workflow, ({ verdict }) => verdict?.problems);
  const fault = useMonitor(workflow, ({ faults }) => faults.verdict);
  const selected = useEditorState((state) => state.selection.nodes);
  if (fault) return <p className="problems problem">It cannot be checked. {errorMessage(fault)}</p>;
  const errors = problems?.filter(({ severity }) => severity === "error") ?? [];
  if (!problems || (onlyErrors && !errors.length)) return null;
  if (!problems.length) {
    return (
      <p className="problems">
        <span className="run-mark" data-status="completed">
          <CircleCheck size={14} />
          Ready to run
        </span>
      </p>
    );
  }
  const listed = onlyErrors ? errors : problems;
  const warnings = listed.length - errors.length;
  const counts = [
    errors.length > 0 && formatCount(errors.length, "error"),
    warnings > 0 && formatCount(warnings, "warning"),
  ];
  const rankOf = ({ node }: WorkflowProblem) => (node !== null && selected.has(node) ? 0 : 1);
  function show({ node }: WorkflowProblem) {
    if (node !== null) return showStep(editor, node);
    editor.viewState.unfoldTo(workflow);
    editor.select();
    panelStateOf(editor).setState({ tab: "build" });
  }
  return (
    <details className="problems" open>
      <summary>{counts.filter(Boolean).join(" and ")}</summary>
      <ul className="plain" aria-label="Problems">
        {listed
          .toSorted((one, other) => rankOf(one) - rankOf(other))
          .map((each) => (
            <li key={`${each.node} ${each.kind} ${each.message}`}>
              <button
                type="button"
                className="item"
                data-severity={each.severity}
                aria-current={rankOf(each) === 0}
                onClick={() => show(each)}
              >
                <TriangleAlert size={14} role="img" aria-label={each.severity} />
                <ProblemText {...each} />
              </button>
            </li>
          ))}
      </ul>
    </details>
  );
}

/** The hub names a step by its key, and the canvas shows its label. */
function ProblemText({ message, step, node }: WorkflowProblem) {
  const label = useNode(node ?? undefined)?.label;
  const prefix = `${step}: `;
  if (!label || !message.startsWith(prefix)) return <span className="grows">{message}</span>;
  return (
    <span className="grows">
      <strong>{label.slice(0, 100)}</strong>: {message.slice(prefix.length)}
    </span>
  );
}
