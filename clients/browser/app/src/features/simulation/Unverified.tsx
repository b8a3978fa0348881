import type { JsonObject } from "@canvas-hub/client";
import { CheckBadge, textOf } from "../../plugin-api/index.ts";

const MAX_NAMED = 6;

/** One line for the inputs that differ from their pages, and one for those that are not checked. */
export function Unverified({ inputs }: { inputs: JsonObject[] }) {
  // A result from before inputs had a state has only `edited`.
  const stateOf = ({ state, edited }: JsonObject) => state ?? (edited ? "differs" : "unchecked");
  return (["differs", "unchecked"] as const).map((state) => {
    const found = inputs.filter((each) => stateOf(each) === state);
    const names = [...new Set(found.map(({ name }) => textOf(name).slice(0, 80)))];
    const more = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : "";
    const reasons = found
      .slice(0, MAX_NAMED)
      .map(({ name, state_message }) =>
        [name, state_message].map(textOf).filter(Boolean).join(": "),
      );
    return (
      names.length > 0 && (
        <p key={state} className="remark unverified soft" title={reasons.join("\n").slice(0, 2000)}>
          <CheckBadge state={state} />
          <span className="grows clipped">
            {names.slice(0, MAX_NAMED).join(", ")}
            {more}
          </span>
        </p>
      )
    );
  });
}
