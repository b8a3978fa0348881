import { FolderOpen, NotebookText } from "lucide-react";
import { useCallback, useState } from "react";
import {
  Dialog,
  errorMessage,
  Loading,
  Notice,
  toastError,
  useEditor,
  useRequest,
} from "../../plugin-api/index.ts";
import { placeNear } from "./edits.ts";
import { CALL_OPTIONS } from "./running.ts";

const MAX_LISTED = 200;

/** The files of the workspace's notebooks folder. */
export function FolderDialog({ onClose }: { onClose(): void }) {
  const editor = useEditor();
  const { client, camera } = editor;
  const [query, setQuery] = useState("");
  const ask = useCallback(
    (signal: AbortSignal) =>
      client.call<{ paths: string[] }>("notebooks.list_files", {}, { signal, ...CALL_OPTIONS }),
    [client],
  );
  const { value, error } = useRequest(ask);
  const paths = value?.paths.filter((each) => each.toLowerCase().includes(query.toLowerCase()));

  function open(path: string) {
    onClose();
    client.notebooks.open(path, { ...placeNear(editor, camera.middle), ...CALL_OPTIONS }).then(
      ({ notebook }) => {
        camera.reveal(notebook);
        editor.select([notebook]);
      },
      toastError(`“${path}” was not opened`),
    );
  }

  return (
    <Dialog title="Open a notebook" size="medium" onClose={onClose}>
      <input
        className="input"
        aria-label="Filter the files"
        placeholder="Filter the files"
        value={query}
        onChange={({ target }) => setQuery(target.value)}
        onKeyDown={({ key }) => key === "Enter" && paths?.[0] && open(paths[0])}
      />
      {error && (
        <p className="notice problem" role="alert">
          {errorMessage(error)}
        </p>
      )}
      {!paths && !error && <Loading />}
      {paths?.length === 0 && (
        <Notice icon={FolderOpen} title={query ? "No file matches" : "The folder has no notebooks"}>
          To add one from this computer, drop it on the canvas.
        </Notice>
      )}
      <div className="hits">
        {paths?.slice(0, MAX_LISTED).map((path) => (
          <button key={path} type="button" className="item" onClick={() => open(path)}>
            <NotebookText size={16} />
            <span className="clipped">{path}</span>
          </button>
        ))}
        {paths && paths.length > MAX_LISTED && (
          <p className="notice soft">Filter to see the rest.</p>
        )}
      </div>
    </Dialog>
  );
}
