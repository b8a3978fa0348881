// What a workflow asks for beyond editing this workspace, and the choice to grant that.

import type { RunRights } from "@canvas-hub/client";
import { ShieldAlert } from "lucide-react";
import { useState } from "react";
import { useEditor, useNode } from "../../../plugin-api/index.ts";
import { showStep } from "../panelState.ts";

const MAX_NAMED = 3;

/** The choice is for the steps as they were when it was made, so another's edit takes it back. */
export function useGrant(rights: RunRights | undefined) {
  const [chosenFor, setChosenFor] = useState<string | null>(null);
  const asked = JSON.stringify([rights?.changed, rights?.requests]);
  return {
    grant: (chosenFor === asked && rights?.grant) || null,
    choose: (isGranted: boolean) => setChosenFor(isGranted ? asked : null),
  };
}

export function Rights({
  rights: { requests, other_authors, grant: offered },
  grant,
  choose,
}: { rights: RunRights } & ReturnType<typeof useGrant>) {
  if (!requests.length) return null;
  const unnamed = other_authors.length > MAX_NAMED ? " and others" : "";
  const authors = other_authors.slice(0, MAX_NAMED).join(", ") + unnamed;
  return (
    <section className="run-rights" aria-label="Rights that it asks for">
      <p className="row">
        <ShieldAlert size={16} />
        <strong>It asks for more than editing this workspace</strong>
      </p>
      {authors && <p className="soft">Edited by {authors}. Check these steps first.</p>}
      <ul className="plain">
        {requests.map((each) => (
          <Request key={`${each.node} ${each.operation} ${each.needs}`} {...each} />
        ))}
      </ul>
      {offered && (
        <label className="check row">
          <input
            type="checkbox"
            checked={grant !== null}
            onChange={({ target }) => choose(target.checked)}
          />
          Grant this for the next run
        </label>
      )}
    </section>
  );
}

function Request({ step, node, operation, needs, can_grant }: RunRights["requests"][number]) {
  const editor = useEditor();
  const label = useNode(node)?.label || step;
  return (
    <li>
      <button type="button" className="item" onClick={() => showStep(editor, node)}>
        <span className="grows">
          <strong>{label.slice(0, 100)}</strong> calls <code>{operation}</code> and needs {needs}
          {!can_grant && ", which you do not have"}.
        </span>
      </button>
    </li>
  );
}
