// Searches all of a large model's variables, and gives the chosen ones a line.

import type { CanvasNode } from "@canvas-hub/client";
import { Pin, PinOff, X } from "lucide-react";
import { useState } from "react";
import {
  errorMessage,
  formatQuantity,
  IconButton,
  mapOf,
  textOf,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import type { Inputs } from "../useInputs.ts";
import type { Variable } from "../variables.ts";
import { groupsOf, handleOf } from "../variables.ts";
import { readingOf } from "./readings.ts";

interface Props {
  node: CanvasNode;
  all: Map<string, Variable>;
  error?: Error;
  inputs: Inputs;
  onClose(): void;
}

const MAX_FOUND = 8;

export function VariableSearch({ node, all, error, inputs, onClose }: Props) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isOffline = useEditorState((state) => state.status === "offline");
  const [query, setQuery] = useState("");
  const words = query.toLowerCase().split(/\s+/);
  const isPinned = (handle: string) => Object.hasOwn(mapOf(node.data.shown), handle);
  const lines = new Set(groupsOf(node).flatMap(({ lines }) => lines.map(handleOf)));
  const isLinked = ({ name }: Variable) => Number(inputs.links.has(name));
  const found = [...all]
    .filter(([handle, { about }]) => {
      const text = `${handle} ${textOf(about.description)}`.toLowerCase();
      return (isPinned(handle) || !lines.has(handle)) && words.every((it) => text.includes(it));
    })
    .sort(([, one], [, other]) => isLinked(other) - isLinked(one));
  const toggle = (handle: string) =>
    editor.update(node.id, { data: { shown: { [handle]: isPinned(handle) ? null : true } } });
  return (
    <div className="variable-search nodrag nopan nokey">
      <div className="row">
        <input
          className="input"
          type="search"
          aria-label="Find a variable"
          placeholder="Find a variable"
          // biome-ignore lint/a11y/noAutofocus: it was opened to be typed in.
          autoFocus
          value={query}
          onChange={({ target }) => setQuery(target.value)}
        />
        <IconButton label="Close the search" icon={X} onClick={onClose} />
      </div>
      {found.slice(0, MAX_FOUND).map(([handle, { kind, name, about }]) => {
        const input = inputs.checked.get(name);
        return (
          <div key={handle} className="row" title={`${kind} ${name}\n${textOf(about.description)}`}>
            <p className="grows clipped">{name}</p>
            <p className="soft clipped">
              {input ? readingOf(input) : formatQuantity(about.default, about.unit)}
            </p>
            <IconButton
              label={`${isPinned(handle) ? "Unpin" : "Pin"} ${name}`}
              icon={isPinned(handle) ? PinOff : Pin}
              disabled={!mayEdit}
              onClick={() => toggle(handle)}
            />
          </div>
        );
      })}
      {error ? (
        <p className="problem">{errorMessage(error)}</p>
      ) : (
        <p className="soft">
          {all.size
            ? `${found.length.toLocaleString()} found. Pin a variable to show it on the model.`
            : isOffline
              ? "The other variables can be listed when you are back online."
              : "Loading…"}
        </p>
      )}
    </div>
  );
}
