import type { CanvasNode, SweepOptions } from "@canvas-hub/client";
import { FileDown, History, TriangleAlert } from "lucide-react";
import { useMemo } from "react";
import type { NodeViewProps } from "../../../plugin-api/index.ts";
import {
  blobHashOf,
  blobUrl,
  downloadFile,
  formatCount,
  IconButton,
  isEnabled,
  isMap,
  listOf,
  mapOf,
  TraceButton,
  textOf,
  toastError,
  useEditor,
  useNode,
} from "../../../plugin-api/index.ts";
import { Heading } from "../Heading.tsx";
import { RunButton } from "../RunButton.tsx";
import { runnerOf } from "../runs.ts";
import { Unverified } from "../Unverified.tsx";
import { MODEL } from "../variables.ts";
import { curvesIn } from "./curves.ts";
import { Plot, RunLegend } from "./Plot.tsx";
import "./result.css";

const MAX_NAMED = 6;
const MAX_WARNINGS = 20;

export default function ResultNode({ node, editing }: NodeViewProps) {
  const { client } = useEditor();
  const { data, label } = node;
  const hash = blobHashOf(node);
  const curves = useMemo(() => curvesIn(data.plot, data.runs), [data.plot, data.runs]);
  const plotted = new Set(curves.map(({ name }) => name)).size;
  const unplotted = listOf(data.columns).filter((each) => each !== "time").length - plotted;
  const warnings = [...new Set(listOf(data.warnings).slice(0, MAX_WARNINGS).map(textOf))];

  /** With the extension disabled there is only the stored file, which has no units. */
  async function download() {
    type File = { blob: string; name: string };
    const { blob, name } = isEnabled("simulation")
      ? ((await client.call("simulation.export", { node: node.id })) as File)
      : { blob: hash ?? "", name: `${label || "Result"}.csv` };
    downloadFile(blobUrl(blob, name), name);
  }

  return (
    <div className={`simulation result ${data.stale ? "stale" : ""}`}>
      <Heading node={node} editing={editing}>
        <TraceButton result={node.id} />
        <IconButton
          className="nodrag"
          label="Download the series as CSV"
          icon={FileDown}
          disabled={!hash}
          onClick={() => download().catch(toastError("The CSV could not be made"))}
        />
      </Heading>
      {Boolean(data.stale) && <Stale node={node} />}
      {curves[0]?.run !== undefined && (
        <RunLegend name={textOf(mapOf(data.sweep).name)} curves={curves} />
      )}
      {curves.length ? (
        <Plot curves={curves} />
      ) : (
        <p className="remark soft">There is nothing to plot.</p>
      )}
      {unplotted > 0 && (
        <p className="remark soft">The CSV has {formatCount(unplotted, "more column")}.</p>
      )}
      <Unverified inputs={listOf(data.inputs).filter(isMap)} />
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

  /** The same experiment, on what the canvas says now, and until the model's present stop time. */
  function runAgain(id: string) {
    const own = listOf(data.inputs)
      .filter(isMap)
      .filter(({ origin, run }) => origin === "call" && run === undefined);
    const { name, values, columns, also, accept } = mapOf(data.sweep);
    const options = {
      parameters: Object.fromEntries(own.map((each) => [textOf(each.name), each.given])),
      kind: data.kind,
      startTime: data.start_time,
      interval: data.interval,
      tolerance: data.tolerance,
      outputs: data.outputs,
      ...(name !== undefined && { values, columns, also, accept }),
    } as SweepOptions;
    void runnerOf(editor).start(id, options, name === undefined ? undefined : textOf(name));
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
