import type { Identity } from "@canvas-hub/client";
import { Upload } from "lucide-react";
import { useRef, useState } from "react";
import { callHub, errorMessage, navigate, pageOf, request } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { Dialog } from "../ui/Dialog.tsx";
import { Form } from "../ui/Form.tsx";
import { toastError } from "../ui/Toasts.tsx";
import { isMember } from "./listing.ts";
import { freshSlug, stemOf } from "./slugs.ts";

interface Imported {
  name: string;
  slug: string;
  warnings: string[];
}

export function ImportButton({ identity, reload }: { identity: Identity; reload(): void }) {
  const picker = useRef<HTMLInputElement>(null);
  const [isBusy, setBusy] = useState(false);
  const [imported, setImported] = useState<Imported | null>(null);

  async function upload(file: File) {
    const title = file.name.replace(/\.\w+$/, "").slice(0, 200) || "Imported";
    const slug = await freshSlug(stemOf(title));
    // A member may write only to a workspace that exists, and must become its owner.
    const isMade =
      isMember(identity) && (await callHub("workspaces.create", { workspace: slug, title }));
    const importing = request<Partial<Imported>>("POST", `api/workspaces/${slug}/import`, file);
    const { warnings = [] } = await importing.catch(async (error) => {
      if (isMade) await callHub("workspaces.delete", { workspace: slug }).catch(console.warn);
      throw error;
    });
    if (!warnings.length) return navigate(pageOf(slug));
    setImported({ name: file.name, slug, warnings });
    reload();
  }

  return (
    <>
      <Button icon={Upload} disabled={isBusy} onClick={() => picker.current?.click()}>
        {isBusy ? "Importing…" : "Import"}
      </Button>
      <input
        ref={picker}
        type="file"
        accept=".zip,.canvas,.json"
        hidden
        onChange={({ target }) => {
          const file = target.files?.[0];
          target.value = "";
          if (!file) return;
          setBusy(true);
          upload(file)
            .catch(toastError(`“${file.name}” was not imported`))
            .finally(() => setBusy(false));
        }}
      />
      {imported && (
        <Dialog title="Imported with warnings" size="medium" onClose={() => setImported(null)}>
          <Form verb="Open the workspace" onSubmit={async () => navigate(pageOf(imported.slug))}>
            <p className="soft">“{imported.name}” is now a workspace, but check these:</p>
            <ul className="warnings">
              {[...new Set(imported.warnings)].map((each) => (
                <li key={each}>{errorMessage(each)}</li>
              ))}
            </ul>
          </Form>
        </Dialog>
      )}
    </>
  );
}
