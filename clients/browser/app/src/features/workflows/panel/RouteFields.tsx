import type { CanvasEdge, CanvasNode } from "@canvas-hub/client";
import { ArrowLeftRight, Trash2 } from "lucide-react";
import {
  Button,
  entryOf,
  Field,
  nameOf,
  removeSelection,
  reverseEdge,
  useEditor,
} from "../../../plugin-api/index.ts";
import type { RouteKind } from "../graph.ts";
import { branchesOf, branchNamed, isOf, routeKindOf } from "../graph.ts";
import { useFlowOf, useMonitor } from "../hooks.ts";
import { nextBranchOf } from "../routes.ts";

const KINDS: { kind: RouteKind; title: string; meaning: string }[] = [
  { kind: "flow", title: "Next", meaning: "It is followed when the step has finished." },
  { kind: "error", title: "On an error", meaning: "It is followed only if the step fails." },
  { kind: "tool", title: "Tool", meaning: "The agent may call that step as often as it needs." },
];

interface Props {
  edge: CanvasEdge;
  source: CanvasNode;
  target: CanvasNode;
}

export function RouteFields({ edge, source, target }: Props) {
  const editor = useEditor();
  const { id, label } = edge;
  const kind = routeKindOf(edge);
  const told = useMonitor(
    useFlowOf(source.id),
    ({ verdict }) => entryOf(verdict?.steps ?? {}, source.id)?.branches,
  );
  const branches = told ?? [...(branchesOf(source)?.keys() ?? [])];
  const branch = branchNamed(label, branches);
  const offered = KINDS.filter(
    (it) => it.kind !== "tool" || kind === "tool" || isOf(source, "Agent"),
  );
  function turnInto(next: RouteKind) {
    const relabelled = next === "flow" ? nextBranchOf(editor, source) : "";
    const data = { kind: next === "flow" ? null : next };
    const payload = { id, data, label: branches.length ? relabelled : undefined };
    if (next !== kind) editor.run([{ name: "update_edge", payload }]);
  }
  return (
    <>
      <h3>
        From “{nameOf(source)}” to “{nameOf(target)}”
      </h3>
      <div className="field">
        <span>Kind</span>
        <div className="segments">
          {offered.map((each) => (
            <button
              key={each.kind}
              type="button"
              aria-pressed={each.kind === kind}
              onClick={() => turnInto(each.kind)}
            >
              {each.title}
            </button>
          ))}
        </div>
        <small className="soft">
          {KINDS.find((each) => each.kind === kind)?.meaning ?? "A run ignores this edge."}
        </small>
      </div>
      {kind === "flow" && branches.length > 0 && (
        <Field label="Branch">
          <select
            className="input"
            value={branch ?? label}
            onChange={(event) => editor.labelEdge(id, event.target.value)}
          >
            {branch === undefined && <option value={label}>{label || "Choose one"}</option>}
            {branches.map((each) => (
              <option key={each} value={each}>
                {each}
              </option>
            ))}
          </select>
        </Field>
      )}
      <div className="pair">
        <Button icon={ArrowLeftRight} onClick={() => reverseEdge(editor, edge)}>
          Reverse
        </Button>
        <Button icon={Trash2} onClick={() => removeSelection(editor)}>
          Delete
        </Button>
      </div>
    </>
  );
}
