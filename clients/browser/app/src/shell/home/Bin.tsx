import { Trash2, Undo2 } from "lucide-react";
import { callHub, errorMessage } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { formatAgo } from "../ui/format.ts";
import { Loading, Notice } from "../ui/Notice.tsx";
import { toast, toastError } from "../ui/Toasts.tsx";
import { useReloadable } from "../ui/useReloadable.ts";

const list = () => callHub("workspaces.list_deleted");

/** The deleted workspaces that the user owns. */
export function Bin({ onRestore }: { onRestore(): void }) {
  const { value, error, reload } = useReloadable(list);
  if (error) return <p className="problem">{errorMessage(error)}</p>;
  if (!value) return <Loading />;

  async function restore(workspace: string, retired_at: number) {
    const { title } = await callHub("workspaces.restore", { workspace, retired_at });
    toast(`“${title}” is back`, {
      detail: "Its members have their roles again. Its links stay revoked.",
    });
    reload();
    onRestore();
  }

  return (
    <div className="sheet-of-rows">
      {!value.workspaces.length && (
        <Notice icon={Trash2} title="The bin is empty">
          A workspace that you delete stays here until an admin erases it.
        </Notice>
      )}
      <ul className="entries plain">
        {value.workspaces.toReversed().map(({ slug, title, retired_at }) => (
          <li key={`${slug} ${retired_at}`} className="row">
            <span className="grows">
              <strong>{title}</strong>
              <small className="soft">
                {slug} · deleted {formatAgo(retired_at)}
              </small>
            </span>
            <Button
              icon={Undo2}
              aria-label={`Restore ${title}`}
              onClick={() => restore(slug, retired_at).catch(toastError("It was not restored"))}
            >
              Restore
            </Button>
          </li>
        ))}
      </ul>
    </div>
  );
}
