import { keptWorkspaces } from "@canvas-hub/client";
import { CloudOff } from "lucide-react";
import { HUB } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { Notice } from "../ui/Notice.tsx";
import { useAnswer } from "../ui/useAnswer.ts";
import { dateOf } from "../ui/words.ts";
import { Row } from "./Row.tsx";

const list = () => keptWorkspaces(HUB);

/** What this browser can open while the hub is away. */
export function KeptWorkspaces({ onRetry }: { onRetry(): void }) {
  const { value: kept = [], isStale } = useAnswer(list);
  if (isStale) return null;
  return (
    <div className="home">
      <main className="stack">
        <Notice
          icon={CloudOff}
          title="The hub cannot be reached"
          actions={<Button onClick={onRetry}>Try again</Button>}
        >
          {kept.length
            ? "This browser has a copy of these workspaces. What you edit is sent when the hub is back."
            : "This browser has no copy of a workspace to show meanwhile."}
        </Notice>
        {kept.length > 0 && (
          <ul className="workspaces plain" aria-label="Kept workspaces">
            {kept
              .toSorted((one, other) => other.savedAt - one.savedAt)
              .map(({ slug, title, savedAt }) => (
                <Row key={slug} slug={slug} title={title} note={dateOf(savedAt / 1000, true)} />
              ))}
          </ul>
        )}
      </main>
    </div>
  );
}
