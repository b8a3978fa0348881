import type { LucideIcon } from "lucide-react";
import type { ComponentType } from "react";
import type { PanelLayout } from "../editor/camera.ts";
import type { Editor } from "../editor/editor.ts";
import type { EditorState } from "../editor/state.ts";

export interface PanelType {
  name: string;
  title: string;
  icon: LucideIcon;
  /** Its place in the top bar. The built-in panels have 1 to 4, and the default is after them. */
  order?: number;
  key?: string;
  /** It takes the window's height and much of its width. */
  isWide?: boolean;
  /** In pixels, if it is not the usual. */
  width?: number;
  /** How much of the window's left side it covers too, in pixels. */
  coversLeft?(editor: Editor): number;
  /** The context menu of a selection offers it. */
  inContextMenu?: boolean;
  /** The slider through the versions shows while it is open. */
  showsVersionSlider?: boolean;
  View: ComponentType;
  /** Drawn on its button, such as a `Count`. */
  Badge?: ComponentType;
}

const LAST = Number.MAX_SAFE_INTEGER;

export const panelTypes = new Map<string, PanelType>();

export function panelsInOrder(): PanelType[] {
  return [...panelTypes.values()].sort((one, other) => (one.order ?? LAST) - (other.order ?? LAST));
}

export function openPanelOf({ panel }: EditorState): PanelType | undefined {
  return panel === null ? undefined : panelTypes.get(panel);
}

export function panelLayoutOf(editor: Editor): PanelLayout | undefined {
  const panel = openPanelOf(editor.state);
  return (
    panel && { isWide: panel.isWide, width: panel.width, left: panel.coversLeft?.(editor) ?? 0 }
  );
}
