// Each folder here is a panel beside the canvas. Its component loads when it is first opened.

import type { LucideIcon } from "lucide-react";
import type { ComponentType } from "react";
import type { Editor } from "../canvas/editor.ts";

export interface PanelType {
  name: string;
  title: string;
  icon: LucideIcon;
  /** Its place in the top bar. */
  order: number;
  key?: string;
  /** It takes the window's height and much of its width. */
  isWide?: boolean;
  /** In pixels, if it is not the usual. */
  width?: number;
  /** How much of the window's left side it covers too, in pixels. */
  coversLeft?(editor: Editor): number;
  View: ComponentType;
}

const found = import.meta.glob<PanelType>("./*/index.ts", { eager: true, import: "default" });

export const PANELS = Object.values(found).sort((one, other) => one.order - other.order);
