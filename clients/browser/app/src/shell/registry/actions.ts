import type { LucideIcon } from "lucide-react";
import type { Editor } from "../editor/editor.ts";
import type { EditorState } from "../editor/state.ts";

export interface Action {
  title: string;
  icon: LucideIcon;
  group: "Add" | "Edit" | "View" | "Export";
  /** As "mod+shift+z", where mod is ⌘ or Ctrl. The first is the one that is shown. */
  keys: string[];
  /** The browser turns its keys into an event of their own. */
  isNative?: boolean;
  /** Its buttons are off while this is false. */
  isAvailable?(state: EditorState): boolean;
  /** It is in the main menu, as well as in the search dialog. */
  inMenu?: boolean;
  /** Whether the context menu of the selection offers it. */
  inContextMenu?(editor: Editor): boolean;
  run(editor: Editor): void;
}

/** A key that a plugin handles itself, for the list of shortcuts. */
export interface Shortcut {
  section: string;
  title: string;
  keys: string;
}

export const pluginActions: Action[] = [];
export const pluginShortcuts: Shortcut[] = [];

export function isAllowed(action: Action, mayEdit: boolean): boolean {
  return mayEdit || (action.group !== "Add" && action.group !== "Edit");
}
