import { CheckBadge, errorMessage, isWrong, useCheck } from "../../../plugin-api/index.ts";
import type { Reading } from "../reader.ts";

const MAX_QUOTED = 300;

/** Whether what led here is what the page says. A `warning` says why its citation is not real. */
export function CitationState({ reading, warning }: { reading: Reading; warning?: string | null }) {
  const { source, subject } = reading;
  const ofSubject = useCheck(subject);
  if (!source || !(subject || warning)) return null;
  const check = subject ? ofSubject : { ...ofSubject, message: warning ?? "", isBroken: true };
  return (
    <p
      className={`citation-state row ${isWrong(check) ? "unverified" : ""}`}
      role={isWrong(check) ? "alert" : undefined}
    >
      <CheckBadge state={check.state} />
      <span className="grows">
        {check.message && errorMessage(check.message)}
        {check.isBroken && source.quote && <q dir="auto">{source.quote.slice(0, MAX_QUOTED)}</q>}
      </span>
    </p>
  );
}
