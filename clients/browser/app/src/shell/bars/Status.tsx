import { Check, CloudOff, Eye, LoaderCircle, Pencil } from "lucide-react";
import { useEffect, useState } from "react";
import { useEditorState } from "../editor/context.ts";
import { toast } from "../ui/Toasts.tsx";

// A save or a reconnect that takes less than this goes unmentioned.
const STATUS_DELAY_MS = { saving: 250, offline: 1200, synced: 0, closed: 0 };

export function Status() {
  const actual = useEditorState((state) => state.status);
  const pending = useEditorState((state) => state.pending);
  const problem = useEditorState((state) => state.storageProblem);
  const hasDraft = useEditorState((state) => state.hasDraft);
  const mayEdit = useEditorState((state) => state.mayEdit);
  const mayComment = useEditorState((state) => state.mayComment);
  const isPast = useEditorState((state) => state.pastVersion !== null);
  const [lasting, setLasting] = useState(actual);
  useEffect(() => {
    const timer = setTimeout(setLasting, STATUS_DELAY_MS[actual], actual);
    return () => clearTimeout(timer);
  }, [actual]);
  useEffect(() => {
    if (!problem) return;
    const detail = `${problem} They wait in this browser, and are sent again.`;
    const tell = () => toast("Your edits are not saved yet", { detail, isError: true });
    const timer = setTimeout(tell, STATUS_DELAY_MS.offline);
    return () => clearTimeout(timer);
  }, [problem]);

  let [Icon, text, tone] = [Check, "Saved", ""];
  if (actual === "offline" && lasting === "offline") {
    [Icon, text, tone] = [
      CloudOff,
      pending ? `Offline · ${pending} waiting` : "Offline",
      "offline",
    ];
  } else if (!mayEdit) {
    [Icon, text] = [Eye, isPast ? "An earlier version" : mayComment ? "Can comment" : "Read-only"];
  } else if (problem) {
    [Icon, text, tone] = [CloudOff, `Not saved · ${pending} waiting`, "offline"];
  } else if (pending || actual === "saving") {
    // Never "Saved" while anything is not, but it spins only if the wait goes on.
    [Icon, text, tone] = [LoaderCircle, "Saving…", lasting === "saving" ? "slow" : ""];
  } else if (hasDraft) {
    [Icon, text] = [Pencil, "Editing…"];
  }
  return (
    <output className={`status row ${tone}`} aria-label="Status" title={problem ?? undefined}>
      <Icon size={14} className={tone === "slow" ? "spinning" : ""} />
      <span>{text}</span>
    </output>
  );
}
