import type { CanvasNode, SimulationInput } from "@canvas-hub/client";
import { useEffect, useMemo, useState } from "react";
import { isEnabled, mapOf, useEditor, useEditorState, useRequest } from "../../plugin-api/index.ts";
import type { Feed } from "./inputLinks.ts";
import { feedsOf } from "./inputLinks.ts";

export interface Inputs {
  feeds: Map<string, Feed>;
  /** How the hub reads each value. It reads only the present. */
  checked: Map<string, SimulationInput>;
  error?: Error;
}

const SETTLE_MS = 100;

/** What the canvas gives a model, asked anew when its values, its feeds or their tables change. */
export function useInputs({ id, data }: CanvasNode): Inputs {
  const editor = useEditor();
  const [feeds, setFeeds] = useState(() => feedsOf(editor, id));
  useEffect(() => {
    const { canvas } = editor;
    let known: Feed[] = [];
    const refresh = () => {
      known = feedsOf(editor, id);
      setFeeds(known);
    };
    refresh();
    return canvas.onChange(({ nodes, edges }) => {
      const isRewritten = ({ table }: Feed) =>
        nodes.has(table) && nodes.get(table)?.data !== canvas.nodes.get(table)?.data;
      const isRewired =
        edges.size > 0 &&
        [...known.map(({ edge }) => edge), ...canvas.edgesAt(id)].some((each) => edges.has(each));
      if (isRewired || known.some(isRewritten)) refresh();
    });
  }, [editor, id]);

  const isLive = useEditorState(
    ({ past, status }) => past === null && status !== "offline" && isEnabled("simulation"),
  );
  const ask = useMemo(() => {
    const isGiven = feeds.length > 0 || Object.keys(mapOf(data.values)).length > 0;
    if (!isLive || !isGiven) return null;
    return (signal: AbortSignal) => editor.client.simulation.check(id, { signal });
  }, [editor, id, isLive, feeds, data.values]);
  const { value = [], error } = useRequest(ask, SETTLE_MS);
  return {
    feeds: new Map(feeds.map((each) => [each.name, each])),
    checked: new Map(value.map((each) => [each.name, each])),
    error,
  };
}
