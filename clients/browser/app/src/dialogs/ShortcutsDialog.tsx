import { EVERY_ACTION } from "../canvas/actions.ts";
import { spelled } from "../canvas/keys.ts";
import { COMMANDS } from "../notebooks/commands.ts";
import { Dialog } from "../ui/Dialog.tsx";

// What the browser or the pointer does, and so is no action.
const OTHERS = [
  ["Add", "Write a note", "double-click"],
  ["Add", "Draw an edge", "drag a dot"],
  ["Add", "Label an edge", "double-click"],
  ["Edit", "Nudge", "arrows"],
  ["Edit", "Select the next node or edge", "tab"],
  ["Edit", "Select more", "shift+click"],
  ["Edit", "Deselect", "esc"],
  ["In a notebook", "Complete", "tab"],
  ["In a notebook", "Stop typing", "esc"],
  ["View", "Pan", "space+drag"],
  ["View", "Zoom", "mod+scroll"],
] as const;

export function ShortcutsDialog({ onClose }: { onClose(): void }) {
  const actions = EVERY_ACTION.flatMap(({ group, title, keys: [first] }) =>
    first ? [[group, title, first] as const] : [],
  );
  const atCells = Object.values(COMMANDS).map(
    ({ title, keys: [first = ""] }) => ["In a notebook", title, first] as const,
  );
  const groups = Map.groupBy([...actions, ...atCells, ...OTHERS], ([group]) => group);
  return (
    <Dialog title="Keyboard shortcuts" size="wide" onClose={onClose}>
      <div className="shortcuts">
        {(["Add", "Export", "Edit", "View", "In a notebook"] as const).map((group) => (
          <section key={group}>
            <h3 className="soft">{group}</h3>
            <dl>
              {groups.get(group)?.map(([, title, keys]) => (
                <div key={title} className="row">
                  <dt className="grows">{title}</dt>
                  <dd>
                    <kbd>{spelled(keys)}</kbd>
                  </dd>
                </div>
              ))}
            </dl>
          </section>
        ))}
      </div>
    </Dialog>
  );
}
