import type { JsonObject } from "@canvas-hub/client";
import { memo, type ReactNode, useContext, useState } from "react";
import {
  Button,
  blobUrl,
  formatCount,
  isHash,
  listOf,
  mapOf,
  StaticRenderContext,
  StoredImage,
  textOf,
} from "../../../plugin-api/index.ts";
import { MarkdownCell } from "../MarkdownCell.tsx";
import { IMAGE_TYPES, SVG, svgUrl, useText } from "./content.ts";
import { Html } from "./Frame.tsx";
import "./outputs.css";
import { Terminal } from "./Terminal.tsx";

const AT_A_TIME = 30;
const WIDGET = "application/vnd.jupyter.widget-view+json";
const [HTML, JSON_TYPE, PLAIN] = ["text/html", "application/json", "text/plain"];
// A picture comes before HTML, which beside one is mostly a script that needs the network.
const BEST_FIRST = [...IMAGE_TYPES, HTML, "text/markdown", "text/latex", JSON_TYPE, PLAIN];

export const Outputs = memo(({ manifests, label }: { manifests: unknown; label: string }) => {
  const [most, setMost] = useState(AT_A_TIME);
  const outputs = listOf(manifests).map(mapOf);
  if (!outputs.length) return null;
  // The last is the cell's result or its error.
  const hidden = outputs.length - most - 1;
  return (
    <section className="outputs" aria-label={label}>
      {outputs.map((output, at) => {
        const key = `${at} ${textOf(output.output_type)}`;
        if (at < most || at === outputs.length - 1) return <Output key={key} output={output} />;
        return (
          at === most && (
            <Button key={key} onClick={() => setMost(most + AT_A_TIME)}>
              Show more of {formatCount(hidden, "hidden output")}
            </Button>
          )
        );
      })}
    </section>
  );
});

function Output({ output }: { output: JsonObject }) {
  const { output_type: type, name, text, data, metadata } = output;
  if (type === "stream") {
    const className = name === "stderr" ? "stderr" : "stdout";
    return <Text content={text} show={(it) => <Terminal text={it} className={className} />} />;
  }
  if (type === "error") return <Failure output={output} />;
  if (type === "display_data" || type === "execute_result")
    return <Display bundle={mapOf(data)} metadata={mapOf(metadata)} />;
  return <small className="soft">An output of the type “{textOf(type)}” cannot be shown.</small>;
}

function Text({ content, show }: { content: unknown; show(text: string): ReactNode }) {
  const { text, problem } = useText(content);
  if (problem) return <small className="problem">{problem}</small>;
  return text === undefined ? <small className="soft">Loading…</small> : show(text);
}

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return json;
  }
}

function Failure({ output: { ename, evalue, traceback } }: { output: JsonObject }) {
  const said = useText(evalue).text ?? "";
  const show = (text: string) => {
    const lines = listOf(parsed(text)).map(textOf).join("\n");
    return <Terminal text={lines || `${textOf(ename)}: ${said}`} className="traceback" />;
  };
  return <Text content={traceback} show={show} />;
}

function Display({ bundle, metadata }: { bundle: JsonObject; metadata: JsonObject }) {
  const isStatic = useContext(StaticRenderContext);
  const isWidget = WIDGET in bundle;
  const type = (isWidget ? [PLAIN] : BEST_FIRST).find(
    (each) => each in bundle && !(isStatic && each === HTML),
  );
  if (type && IMAGE_TYPES.includes(type)) return <Picture {...{ type, bundle, metadata }} />;
  const show = (text: string) => {
    if (type === HTML) return <Html html={text} />;
    if (type === "text/markdown" || type === "text/latex") return <MarkdownCell text={text} />;
    return <Terminal text={type === JSON_TYPE ? JSON.stringify(parsed(text), null, 2) : text} />;
  };
  const types = Object.keys(bundle).join(", ");
  return (
    <>
      {type && <Text key={type} content={bundle[type]} show={show} />}
      {isWidget && <small className="soft">A widget shows only its text form here.</small>}
      {!type && !isWidget && types && <small className="soft">{types} cannot be shown here.</small>}
    </>
  );
}

function Picture(props: { type: string; bundle: JsonObject; metadata: JsonObject }) {
  const { type, bundle, metadata } = props;
  const alt = textOf(mapOf(bundle[PLAIN]).text) || "Picture";
  const wanted = Number(mapOf(metadata[type]).width);
  const width = wanted > 0 ? wanted : undefined;
  if (type === SVG) {
    const show = (svg: string) => <img src={svgUrl(svg)} alt={alt} width={width} />;
    return <Text content={bundle[type]} show={show} />;
  }
  const { blob } = mapOf(bundle[type]);
  const fallback = <small className="soft">This picture cannot be shown: {alt}</small>;
  if (!isHash(blob)) return fallback;
  return <StoredImage src={blobUrl(blob)} alt={alt} width={width} fallback={fallback} />;
}
