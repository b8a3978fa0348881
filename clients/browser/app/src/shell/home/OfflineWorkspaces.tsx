import { keptWorkspaces } from "@canvas-hub/client";
import { CloudOff } from "lucide-react";
import { HUB_URL } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { formatDate } from "../ui/format.ts";
import { Notice } from "../ui/Notice.tsx";
import { useRequest } from "../ui/useRequest.ts";
import { Row } from "./Row.tsx";

const list = () => keptWorkspaces(HUB_URL);

/** What this browser can open while the hub is away. */
export function OfflineWorkspaces({ onRetry }: { onRetry(): void }) {
  const { value: kept = [], isStale } = useRequest(list);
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
            ? "This browser has a copy of these workspaces. Your edits are sent when the hub can be reached again."
            : "This browser has no offline copy of any workspace."}
        </Notice>
        {kept.length > 0 && (
          <ul className="workspaces plain" aria-label="Offline workspaces">
            {kept
              .toSorted((one, other) => other.savedAt - one.savedAt)
              .map(({ slug, title, savedAt }) => (
                <Row key={slug} slug={slug} title={title} note={formatDate(savedAt / 1000, true)} />
              ))}
          </ul>
        )}
      </main>
    </div>
  );
}
