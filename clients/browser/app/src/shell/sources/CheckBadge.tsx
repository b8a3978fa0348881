import type { CheckState } from "@canvas-hub/client";
import { CircleCheck, CircleDashed, TriangleAlert } from "lucide-react";
import { errorMessage } from "../hub.ts";
import "./sources.css";

export const CHECK_LOOKS = {
  verified: { Icon: CircleCheck, words: "Verified" },
  unchecked: { Icon: CircleDashed, words: "Not checked" },
  differs: { Icon: TriangleAlert, words: "Differs" },
};

export function describeCheck({ state, message }: { state: CheckState; message?: string }): string {
  const { words } = CHECK_LOOKS[state];
  return message ? `${words}. ${errorMessage(message)}` : words;
}

interface Props {
  /** Anything else than the three states shows as not checked. */
  state: CheckState | undefined;
  /** Why. It shows as a tooltip. */
  message?: string;
  /** Only the icon, whose shape tells the states apart. */
  isBrief?: boolean;
}

/** Whether a value is what its page says. */
export function CheckBadge({ state, message, isBrief }: Props) {
  const known = state === "verified" || state === "differs" ? state : "unchecked";
  const { Icon, words } = CHECK_LOOKS[known];
  const title = describeCheck({ state: known, message });
  return (
    <span className={`check-badge ${known}`} role="img" aria-label={title} title={title}>
      <Icon size={12} />
      {!isBrief && words}
    </span>
  );
}
