// What a plugin is given. The built-in features and the modules of extensions get the same.

import type * as sdk from "@canvas-hub/client";
import type * as React from "react";
import type { Editor } from "../shell/editor/editor.ts";
import type { Action, Shortcut } from "../shell/registry/actions.ts";
import type { Commenter } from "../shell/registry/commenter.ts";
import type { FileDrop } from "../shell/registry/fileDrops.ts";
import type { EdgeStyler, PasteHandler } from "../shell/registry/hooks.ts";
import type { NodeType } from "../shell/registry/nodeTypes.ts";
import type { PanelType } from "../shell/registry/panels.ts";
import type { SourceViewer } from "../shell/sources/sources.ts";
import type * as toolkit from "./toolkit.ts";

type Optional<Whole, Keys extends keyof Whole> = Omit<Whole, Keys> & Partial<Pick<Whole, Keys>>;

export type NodeTypeOptions = Optional<NodeType, "title" | "icon">;
export type PanelOptions = Optional<PanelType, "title" | "icon">;
export type ActionOptions = Optional<Action, "icon" | "group" | "keys">;

/** They can be called until the plugin's function has returned, or its promise has resolved. */
export interface Registration {
  addNodeType(type: NodeTypeOptions): void;
  addPanel(panel: PanelOptions): void;
  /** A command for the user: it is in the search dialog, and may have keys and menu items. */
  addAction(action: ActionOptions): void;
  addFileDrop(drop: FileDrop): void;
  addPasteHandler(handler: PasteHandler): void;
  addEdgeStyle(styler: EdgeStyler): void;
  addShortcut(shortcut: Shortcut): void;
  /** The address must be the hub's, as `new URL("style.css", import.meta.url)` is. */
  addStyleSheet(url: URL | string): void;
  /** A component that is drawn above the nodes, in the canvas's coordinates. */
  addOverlay(View: React.ComponentType): void;
  /** A component that is shown under the top bar. */
  addBanner(View: React.ComponentType): void;
  setCommenter(commenter: Commenter): void;
  setSourceViewer(viewer: SourceViewer): void;
  /** Calls the listener for each canvas that is opened, before it is drawn. */
  onOpen(listener: (editor: Editor) => void): void;
}

export type PluginApi = Registration &
  typeof toolkit & {
    React: typeof React;
    sdk: typeof sdk;
    loadMarkdown(): Promise<typeof import("./markdown.ts")>;
  };

export type Plugin = (api: PluginApi) => void | Promise<void>;
