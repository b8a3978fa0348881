import type { CanvasNode, SimulationKind } from "@canvas-hub/client";
import { FileDown, History, TriangleAlert } from "lucide-react";
import { useMemo } from "react";
import type { NodeViewProps } from "../../../plugin-api/index.ts";
import {
  blobHashOf,
  blobUrl,
  downloadFile,
  formatCount,
  IconButton,
  isMap,
  listOf,
  TraceButton,
  textOf,
  useEditor,
  useNode,
} from "../../../plugin-api/index.ts";
import { Heading } from "../Heading.tsx";
import { RunButton } from "../RunButton.tsx";
import { runnerOf } from "../runs.ts";
import { MODEL } from "../variables.ts";
import { curvesIn } from "./curves.ts";
import { Plot } from "./Plot.tsx";
import "./result.css";

const MAX_NAMED = 6;
const MAX_WARNINGS = 20;

export default function ResultNode({ node, editing }: NodeViewProps) {
  const { data, label } = node;
  const hash = blobHashOf(node);
  const name = `${label || "Result"}.csv`;
  const curves = useMemo(() => curvesIn(data.plot), [data.plot]);
  const unplotted = listOf(data.columns).filter((each) => each !== "time").length - curves.length;
  const warnings = [...new Set(listOf(data.warnings).slice(0, MAX_WARNINGS).map(textOf))];
  return (
    <div className={`simulation result ${data.stale ? "stale" : ""}`}>
      <Heading node={node} editing={editing}>
        <TraceButton result={node.id} />
        <IconButton
          className="nodrag"
          label="Download the series as CSV"
          icon={FileDown}
          disabled={!hash}
          onClick={() => hash && downloadFile(blobUrl(hash, name), name)}
        />
      </Heading>
      {Boolean(data.stale) && <Stale node={node} />}
      {curves.length ? (
        <Plot curves={curves} />
      ) : (
        <p className="remark soft">There is nothing to plot.</p>
      )}
      {unplotted > 0 && (
        <p className="remark soft">The CSV has {formatCount(unplotted, "more column")}.</p>
      )}
      {warnings.length > 0 && (
        <div className="remark warning">
          <TriangleAlert size={14} />
          <ul className="warnings plain grows nowheel" aria-label="Warnings">
            {warnings.map((each) => (
              <li key={each}>{each.slice(0, 600)}</li>
            ))}
          </ul>
        </div>
      )}
    </div>
  );
}

function Stale({ node: { data } }: { node: CanvasNode }) {
  const editor = useEditor();
  const found = useNode(textOf(data.model));
  const model = found?.node_type === MODEL ? found : undefined;
  const changed = listOf(data.changed).map((each) => textOf(each).slice(0, 80));
  const more = changed.length > MAX_NAMED ? ` and ${changed.length - MAX_NAMED} more` : "";
  const why = changed.length
    ? `Changed: ${changed.slice(0, MAX_NAMED).join(", ")}${more}`
    : `Its model ${model ? "has changed" : "is gone"}.`;

  /** The same experiment, on what the canvas says now. */
  function runAgain(id: string) {
    const own = listOf(data.inputs)
      .filter(isMap)
      .filter(({ origin }) => origin === "call");
    const parameters = Object.fromEntries(own.map(({ name, given }) => [textOf(name), given]));
    void runnerOf(editor).start(id, parameters, {
      kind: data.kind as SimulationKind,
      startTime: data.start_time as number,
      stopTime: data.stop_time as number,
      interval: data.interval as number | undefined,
      tolerance: data.tolerance as number | undefined,
      outputs: data.outputs as string[] | undefined,
    });
  }

  return (
    <div className="remark staleness">
      <History size={14} />
      <p className="grows" role="status">
        <strong>Stale.</strong> {why}
      </p>
      {model && <RunButton model={model.id} verb="Run again" onRun={() => runAgain(model.id)} />}
    </div>
  );
}
