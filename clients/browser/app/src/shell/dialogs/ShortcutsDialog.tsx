import { allActions } from "../actions/actions.ts";
import { formatKeys } from "../actions/keys.ts";
import { pluginShortcuts } from "../registry/actions.ts";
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

  ["View", "Pan", "space+drag"],
  ["View", "Zoom", "mod+scroll"],
] as const;

export function ShortcutsDialog({ onClose }: { onClose(): void }) {
  const actions = allActions().flatMap(({ group, title, keys: [first] }) =>
    first ? [[group, title, first] as const] : [],
  );
  const ofPlugins = pluginShortcuts.map(
    ({ section, title, keys }) => [section, title, keys] as const,
  );
  const groups = Map.groupBy([...actions, ...ofPlugins, ...OTHERS], ([group]) => group);
  return (
    <Dialog title="Keyboard shortcuts" size="wide" onClose={onClose}>
      <div className="shortcuts">
        {[...new Set(["Add", "Export", "Edit", "View", ...groups.keys()])].map((group) => (
          <section key={group}>
            <h3 className="soft">{group}</h3>
            <dl>
              {groups.get(group)?.map(([, title, keys]) => (
                <div key={title} className="row">
                  <dt className="grows">{title}</dt>
                  <dd>
                    <kbd>{formatKeys(keys)}</kbd>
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
