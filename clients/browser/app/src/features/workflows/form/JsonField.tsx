import { useEffect, useRef, useState } from "react";
import type { Merge } from "../../../plugin-api/index.ts";
import {
  isMap,
  mergeApart,
  parseJson,
  useDraftText,
  useEditor,
} from "../../../plugin-api/index.ts";
import type { FieldProps } from "./schema.ts";

type Props = Omit<FieldProps, "schema"> & { needsMap?: boolean };

const textFor = (value: unknown) => (value === "" ? "" : (JSON.stringify(value, null, 2) ?? ""));

/** Edits that would break the JSON as text are left for the hub to merge as values. */
const mergeJson: Merge = (base, mine, theirs) => {
  const merged = mergeApart(base, mine, theirs);
  const breaks = parseJson(merged ?? "") === undefined && parseJson(mine) !== undefined;
  return breaks ? undefined : merged;
};

/** What cannot be read stays in the box, to be put right. */
export function JsonField({ value, change, label, needsMap }: Props) {
  const { journal } = useEditor();
  const { draft, reset, props } = useDraftText(textFor(value), mergeJson);
  const [problem, setProblem] = useState("");

  function commit() {
    const { text, base, isDirty } = draft;
    if (!isDirty || text === null) return;
    try {
      const read = text.trim() ? JSON.parse(text.toWellFormed()) : undefined;
      if (needsMap && !isMap(read)) throw new Error("It must be a map, in braces");
      reset();
      setProblem("");
      change(() => read, { base: (old) => (textFor(old) === base ? old : parseJson(base)) });
    } catch (error) {
      setProblem(`Not saved. ${(error as Error).message}`);
    }
  }
  const leave = useRef(() => {});
  leave.current = () => {
    commit();
    if (draft.isDirty) journal.offerText(label, draft.text ?? "", "It is not valid JSON.");
  };
  useEffect(() => {
    // A tab that is reloaded or closed does not take the focus away first.
    const onLeave = () => leave.current();
    addEventListener("beforeunload", onLeave);
    return () => {
      removeEventListener("beforeunload", onLeave);
      onLeave();
    };
  }, []);

  return (
    <div>
      <textarea
        {...props}
        className="input json"
        aria-label={label}
        aria-invalid={problem !== ""}
        rows={1}
        spellCheck={false}
        onBlur={commit}
      />
      {problem && (
        <small className="problem" role="alert">
          {problem}
        </small>
      )}
    </div>
  );
}
