import type { HubEvent } from "@canvas-hub/client";
import { RotateCcw } from "lucide-react";
import { useEffect, useState } from "react";
import { useEditor, useEditorState, useVersion } from "../editor/context.ts";
import { openPanelOf } from "../registry/panels.ts";
import { Button } from "../ui/Button.tsx";
import { formatDate } from "../ui/format.ts";
import { toast, toastError } from "../ui/Toasts.tsx";

const SETTLING_MS = 120;

/** The slider through time. It shows beside the history, and for as long as the past does. */
export function VersionSlider() {
  const isShown = useEditorState(
    (state) =>
      state.pastVersion !== null ||
      (Boolean(openPanelOf(state)?.showsVersionSlider) && state.status !== "offline"),
  );
  return isShown && <Slider />;
}

function Slider() {
  const editor = useEditor();
  const { client } = editor;
  const pastVersion = useEditorState((state) => state.pastVersion);
  const isOffline = useEditorState((state) => state.status === "offline");
  const latest = useVersion();
  // The thumb follows the hand, and the canvas follows as fast as the hub can answer.
  const [wanted, setWanted] = useState<number | null>(null);
  const event = useEventAt(pastVersion);

  async function slide(version: number) {
    setWanted(version);
    await editor.show(version < latest ? version : null);
    setWanted((now) => (now === version ? null : now));
  }

  async function restore(version: number) {
    const reversal = await client.history.restore(version);
    editor.show(null);
    if (reversal) toast(`Version ${version} is restored`, { detail: "Use Undo to reverse this." });
    else toast("The canvas already matches that version");
  }

  return (
    <section
      className={`version-slider island ${pastVersion === null ? "" : "in-the-past"}`}
      aria-label="Time"
    >
      <input
        type="range"
        aria-label="Version"
        disabled={isOffline}
        min={client.history.start}
        max={latest}
        value={wanted ?? pastVersion ?? latest}
        onChange={({ target }) => slide(target.valueAsNumber)}
      />
      <div className="row">
        <p className="grows clipped">
          <strong>
            {pastVersion === null ? "Now" : `Version ${pastVersion.toLocaleString()}`}
          </strong>{" "}
          <span className="soft">
            {pastVersion === null && `version ${latest.toLocaleString()}`}
            {event?.version === pastVersion && `${event.actor}, ${formatDate(event.ts, true)}`}
          </span>
        </p>
        {pastVersion !== null && <Button onClick={() => editor.show(null)}>Back to now</Button>}
        {pastVersion !== null && client.may("write") && (
          <Button
            look="primary"
            icon={RotateCcw}
            disabled={isOffline}
            onClick={() => restore(pastVersion).catch(toastError("Nothing was restored"))}
          >
            Restore
          </Button>
        )}
      </div>
    </section>
  );
}

function useEventAt(version: number | null): HubEvent | undefined {
  const { client } = useEditor();
  const [event, setEvent] = useState<HubEvent>();
  useEffect(() => {
    if (!version || version <= client.history.start) return;
    const ask = () =>
      client.history.events({ after: version - 1, limit: 1 }).then(
        ({ events }) => setEvent(events[0]),
        () => {},
      );
    const timer = setTimeout(ask, SETTLING_MS);
    return () => clearTimeout(timer);
  }, [client, version]);
  return event;
}
