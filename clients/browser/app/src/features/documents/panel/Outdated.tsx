import type { DocumentInfo } from "@canvas-hub/client";
import { History } from "lucide-react";
import {
  Button,
  errorMessage,
  formatCount,
  toastError,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import "../ingestStatus.css";

/** Offers to read again those of the documents that an older reader has read. */
export function Outdated({ documents }: { documents: DocumentInfo[] }) {
  const { client } = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isOffline = useEditorState((state) => state.status === "offline");
  const outdated = documents.filter(({ outdated, status }) => outdated && status === "ready");
  if (!outdated.length) return null;
  const which = documents.length > 1 ? formatCount(outdated.length, "document") : "this document";
  const problem = outdated.find((each) => each.problem)?.problem;

  async function reread() {
    for (const { slug, name } of outdated) {
      await client.documents
        .reread(slug, { wait: false })
        .catch(toastError(`“${name}” was not read again`));
    }
  }

  return (
    <div className="ingest-status row warned outdated">
      <History size={14} />
      <p className="grows said">
        An older reader read {which}, and may have misread values.
        {problem && ` The last try ended early: ${errorMessage(problem)}`}
      </p>
      {mayEdit && (
        <Button disabled={isOffline} onClick={reread}>
          Read again
        </Button>
      )}
    </div>
  );
}
