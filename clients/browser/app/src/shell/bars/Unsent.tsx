import { unsentEdits } from "@canvas-hub/client";
import { useEffect, useState } from "react";
import { useEditor, useEditorState } from "../editor/context.ts";
import { HUB_URL } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { formatCount } from "../ui/format.ts";

/** The identities that have left edits to a workspace in this browser, and how many. */
export function useUnsent(slug: string): [holder: string, count: number][] {
  const [unsent, setUnsent] = useState<[string, number][]>([]);
  useEffect(
    () =>
      void unsentEdits(HUB_URL, slug).then(
        (found) => setUnsent([...found]),
        () => {},
      ),
    [slug],
  );
  return unsent;
}

/** As when a guest's link expired while offline, and the new link has another name. */
export function Unsent() {
  const { client, journal } = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const [settled, setSettled] = useState([client.identity.id]);
  const [holder, count = 0] =
    useUnsent(client.meta.slug).find(([each]) => !settled.includes(each)) ?? [];
  if (holder === undefined || !mayEdit) return null;
  const settle = (how: "send" | "discard") => {
    setSettled([...settled, holder]);
    void client.takeOverUnsent(holder, how).then(() => journal.adopt(holder));
  };
  return (
    <section className="unsent island row" aria-label="Unsent edits">
      <span className="grows">
        “{holder}” left {formatCount(count, "edit")} in this browser, unsent.
      </span>
      <Button onClick={() => settle("discard")}>Discard</Button>
      <Button look="primary" onClick={() => settle("send")}>
        Send as me
      </Button>
    </section>
  );
}
