import { CircleAlert, TriangleAlert } from "lucide-react";
import {
  Button,
  errorMessage,
  isEnabled,
  useEditor,
  useEditorState,
} from "../../plugin-api/index.ts";
import { ingestAgain, stopReading } from "./ingest.ts";
import "./ingestStatus.css";

interface Props {
  slug: string;
  name: string;
  blob: string | null;
  status: string;
  pagesDone: number;
  pageCount: number;
  problem: string | null;
  warning: string | null;
}

/** A document's progress, problem or warning. For one that is simply ready, nothing. */
export function IngestStatus({ slug, name, blob, status, ...props }: Props) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit && isEnabled("documents"));
  const { pagesDone, pageCount, problem, warning } = props;
  if (status === "ingesting") {
    return (
      <div className="ingest-status row">
        <div className="grows">
          <p className="soft clipped">
            Reading… {pagesDone.toLocaleString()} of {pageCount.toLocaleString()}
          </p>
          <progress aria-label={`Reading ${name}`} value={pagesDone} max={pageCount || 1} />
        </div>
        {mayEdit && (
          <Button className="nodrag" onClick={() => stopReading(editor, slug)}>
            Stop
          </Button>
        )}
      </div>
    );
  }
  if (status === "failed" || status === "aborted") {
    const said =
      status === "aborted" ? "Reading was stopped." : errorMessage(problem || "it failed");
    return (
      <div className={`ingest-status row ${status}`}>
        <CircleAlert size={14} />
        <p className="grows said" title={said}>
          {said}
        </p>
        {mayEdit && blob && (
          <Button className="nodrag" onClick={() => ingestAgain(editor, { blob, name })}>
            Retry
          </Button>
        )}
      </div>
    );
  }
  return (
    warning && (
      <div className="ingest-status row warned">
        <TriangleAlert size={14} />
        <p className="grows said" title={errorMessage(warning)}>
          {errorMessage(warning)}
        </p>
      </div>
    )
  );
}
