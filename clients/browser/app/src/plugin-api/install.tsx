// Runs a plugin, and adds what it registers to the shell: all of it, or nothing if it fails.

import * as sdk from "@canvas-hub/client";
import { type LucideIcon, Puzzle } from "lucide-react";
import * as React from "react";
import { allActions } from "../shell/actions/actions.ts";
import { PlainLabel } from "../shell/canvas/NodeFrame.tsx";
import type { NodeLike } from "../shell/editor/nodeTraits.ts";
import { pluginActions, pluginShortcuts } from "../shell/registry/actions.ts";
import { COMMENT, commenter, setCommenter } from "../shell/registry/commenter.ts";
import { fileDrops } from "../shell/registry/fileDrops.ts";
import {
  banners,
  edgeStylers,
  openListeners,
  overlays,
  pasteHandlers,
} from "../shell/registry/hooks.ts";
import type { NodeType } from "../shell/registry/nodeTypes.ts";
import { nodeTypes } from "../shell/registry/nodeTypes.ts";
import { panelTypes } from "../shell/registry/panels.ts";
import { setSourceViewer } from "../shell/sources/sources.ts";
import { isMap } from "../shell/values.ts";
import { PluginGuard } from "./guard.tsx";
import type { NodeTypeOptions, PanelOptions, Plugin, Registration } from "./plugin.ts";
import * as toolkit from "./toolkit.ts";

const GROUPS = ["Add", "Edit", "View", "Export"];

/** Rejects if the plugin throws, registers something invalid, or is still running at `signal`. */
export async function installPlugin(
  name: string,
  plugin: Plugin,
  signal?: AbortSignal,
): Promise<void> {
  const steps: (() => void)[] = [];
  let isOpen = true;
  const registration = registrationFor(new PluginGuard(name), (step) => {
    if (!isOpen) throw new Error("a plugin can register only until its function has finished");
    steps.push(step);
  });
  const loadMarkdown = () => import("./markdown.ts");
  try {
    await plugin({ ...toolkit, ...registration, React, sdk, loadMarkdown });
  } finally {
    isOpen = false;
  }
  signal?.throwIfAborted();
  for (const step of steps) step();
}

function check(isValid: unknown, problem: string): void {
  if (!isValid) throw new TypeError(problem);
}

const isText = (value: unknown) => typeof value === "string" && value !== "";
const isTexts = (value: unknown) => Array.isArray(value) && value.every(isText);
// `memo` and `lazy` give objects.
const isComponent = (value: unknown) =>
  typeof value === "function" ||
  (isMap(value) && "$$typeof" in value && !React.isValidElement(value));

/** A key stays with whatever had it first. */
function isFreeKey(key: string | undefined): key is string {
  const owner = allActions().find(({ keys }) => keys.includes(key ?? ""));
  if (owner) console.warn(`The key “${key}” is taken by “${owner.title}”.`);
  return isText(key) && !owner;
}

function registrationFor(guard: PluginGuard, later: (step: () => void) => void): Registration {
  const names = new Set<string>();
  function checkView(
    kind: string,
    { name, title = name, View }: NodeTypeOptions | PanelOptions,
    taken: Map<string, unknown>,
  ) {
    check(isText(name) && isText(title), `a ${kind} needs a name, and its title must be text`);
    check(isComponent(View), `the ${kind} “${name}” needs a View, which is a React component`);
    check(
      !taken.has(name) && !names.has(`${kind} ${name}`),
      `there is a ${kind} “${name}” already`,
    );
    names.add(`${kind} ${name}`);
  }

  function guardedIcon(icon: LucideIcon = Puzzle): LucideIcon {
    check(isComponent(icon), "an icon must be a React component, such as svgIcon makes");
    return guard.component(icon, (props) => <Puzzle {...props} />) as LucideIcon;
  }

  // A variant may be a new object each time, and its view must not be mounted anew for that.
  const views = new WeakMap<NodeType["View"], NodeType["View"]>();
  const variants = new WeakMap<NodeTypeOptions, NodeType>();

  function guardedType(type: NodeTypeOptions): NodeType {
    const { name, title = name, View, Fields, create } = type;
    const view = views.get(View) ?? guard.component(View, ({ node }) => <PlainLabel node={node} />);
    views.set(View, view);
    const variantFor = (node: NodeLike) => {
      const variant = type.variantFor?.(node);
      if (variant && !variants.has(variant)) variants.set(variant, guardedType(variant));
      return variant && variants.get(variant);
    };
    return {
      ...guard.methods(type),
      title,
      icon: guardedIcon(type.icon),
      View: view,
      Fields: Fields && guard.component(Fields),
      create: create && guard.methods(create),
      variantFor: type.variantFor && guard.callback(variantFor),
    };
  }

  function addCallback<Args extends unknown[], Result>(
    list: ((...args: Args) => Result | undefined)[],
    callback: (...args: Args) => Result,
  ) {
    check(typeof callback === "function", "a handler or a listener must be a function");
    later(() => list.push(guard.callback(callback)));
  }

  function addView(list: typeof overlays, View: React.ComponentType) {
    check(isComponent(View), "an overlay or a banner must be a React component");
    later(() => list.push({ id: list.length, View: guard.component(View, () => null) }));
  }

  return {
    addNodeType(given) {
      checkView("node type", given, nodeTypes);
      check(isTexts(given.untypedFields ?? []), "untypedFields must be a list of keys");
      const type = guardedType(given);
      later(() => {
        if (type.create && !isFreeKey(type.create.key)) type.create.key = undefined;
        nodeTypes.set(type.name, type);
      });
    },
    addPanel(given) {
      checkView("panel", given, panelTypes);
      const { name, title = name, key } = given;
      const panel = {
        ...guard.methods(given),
        title,
        icon: guardedIcon(given.icon),
        View: guard.component(given.View),
        Badge: given.Badge && guard.component(given.Badge, () => null),
      };
      later(() => panelTypes.set(name, { ...panel, key: isFreeKey(key) ? key : undefined }));
    },
    addAction(given) {
      const { title, run, group = "Edit", keys = [] } = given;
      check(
        isText(title) && typeof run === "function",
        "an action needs a title and a run function",
      );
      check(GROUPS.includes(group), `an action's group is one of ${GROUPS.join(", ")}`);
      check(isTexts(keys), `an action's keys are a list, such as ["shift+k"]`);
      const action = { ...guard.methods(given), group, icon: guardedIcon(given.icon) };
      later(() => pluginActions.push({ ...action, keys: keys.filter(isFreeKey) }));
    },
    addFileDrop(given) {
      const { title, accept, add } = given;
      check(
        isText(title) && typeof add === "function",
        "a file drop needs a title and an add function",
      );
      check(isTexts(accept), `a file drop's accept is a list, such as [".todo"]`);
      // The upload queue reports what `add` throws, with the file's name.
      later(() => fileDrops.push({ ...guard.methods(given), add: add.bind(given) }));
    },
    addPasteHandler: (handler) => addCallback(pasteHandlers, handler),
    addEdgeStyle: (styler) => addCallback(edgeStylers, styler),
    onOpen: (listener) => addCallback(openListeners, listener),
    addShortcut({ section, title, keys }) {
      check(
        isTexts([section, title, keys]),
        "a shortcut needs a section, a title and keys, as text",
      );
      later(() => pluginShortcuts.push({ section, title, keys }));
    },
    addStyleSheet(url) {
      const onerror = () => guard.report(`its style sheet ${url} could not be loaded`);
      later(() =>
        document.head.append(
          Object.assign(document.createElement("link"), {
            rel: "stylesheet",
            href: String(url),
            onerror,
          }),
        ),
      );
    },
    addOverlay: (View) => addView(overlays, View),
    addBanner: (View) => addView(banners, View),
    setCommenter({ start, PagePins }) {
      check(typeof start === "function", "a commenter needs a start function");
      check(commenter() === undefined, "there is a commenter already");
      const pins = PagePins && guard.component(PagePins, () => null);
      later(() => {
        setCommenter({ start: guard.callback(start), PagePins: pins });
        COMMENT.keys = ["m"].filter(isFreeKey);
        pluginActions.push(COMMENT);
      });
    },
    setSourceViewer: (viewer) => later(() => setSourceViewer(guard.methods(viewer))),
  };
}
