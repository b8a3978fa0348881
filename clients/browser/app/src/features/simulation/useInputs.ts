import type { CanvasNode, SimulationInput } from "@canvas-hub/client";
import { useEffect, useMemo, useState } from "react";
import { isEnabled, mapOf, useEditor, useEditorState, useRequest } from "../../plugin-api/index.ts";
import type { InputLink } from "./inputLinks.ts";
import { inputLinksOf } from "./inputLinks.ts";

export interface Inputs {
  links: Map<string, InputLink>;
  /** How the hub reads each value. It reads only the present. */
  checked: Map<string, SimulationInput>;
  error?: Error;
}

const SETTLE_MS = 100;

/** What the canvas gives a model, asked anew when its values, its feeds or their tables change. */
export function useInputs({ id, data }: CanvasNode): Inputs {
  const editor = useEditor();
  const [links, setLinks] = useState(() => inputLinksOf(editor, id));
  useEffect(() => {
    const { canvas } = editor;
    let known: InputLink[] = [];
    const refresh = () => {
      known = inputLinksOf(editor, id);
      setLinks(known);
    };
    refresh();
    return canvas.onChange(({ nodes, edges }) => {
      const isRewritten = ({ table }: InputLink) =>
        nodes.has(table) && nodes.get(table)?.data !== canvas.nodes.get(table)?.data;
      const isRewired =
        edges.size > 0 &&
        [...known.map(({ edge }) => edge), ...canvas.edgesAt(id)].some((each) => edges.has(each));
      // Whether a value is verified depends on its document too.
      const isReread = [...nodes].some(([each, before]) => {
        const now = canvas.nodes.get(each);
        return (now ?? before)?.node_type === "pdf:document" && now?.data !== before?.data;
      });
      if (isRewired || known.some(isRewritten) || (known.length > 0 && isReread)) refresh();
    });
  }, [editor, id]);

  const isLive = useEditorState(
    ({ pastVersion, status }) =>
      pastVersion === null && status !== "offline" && isEnabled("simulation"),
  );
  const ask = useMemo(() => {
    const isGiven = links.length > 0 || Object.keys(mapOf(data.values)).length > 0;
    if (!isLive || !isGiven) return null;
    return (signal: AbortSignal) => editor.client.simulation.check(id, { signal });
  }, [editor, id, isLive, links, data.values]);
  const { value = [], error } = useRequest(ask, SETTLE_MS);
  return {
    links: new Map(links.map((each) => [each.name, each])),
    checked: new Map(value.map((each) => [each.name, each])),
    error,
  };
}
