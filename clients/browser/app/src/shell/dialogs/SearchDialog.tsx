import type { CanvasEdge, CanvasNode } from "@canvas-hub/client";
import { type LucideIcon, MoveRight, Search } from "lucide-react";
import { type KeyboardEvent, useDeferredValue, useMemo, useState } from "react";
import { flushSync } from "react-dom";
import { allActions } from "../actions/actions.ts";
import { connect } from "../actions/edits.ts";
import { hintOf } from "../actions/keys.ts";
import { useEditor } from "../editor/context.ts";
import type { Editor } from "../editor/editor.ts";
import { nameOf } from "../editor/nodeTraits.ts";
import { isAllowed } from "../registry/actions.ts";
import { typeOf } from "../registry/nodeTypes.ts";
import { Dialog } from "../ui/Dialog.tsx";
import "./dialogs.css";

interface Hit {
  key: string;
  icon: LucideIcon;
  title: string;
  detail?: string;
  hint?: string;
  choose(): void;
}

const MAX_HITS = 50;
const CONTEXT = 24;

const folded = (text: string) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function textsIn(value: unknown): string[] {
  if (typeof value === "object") return value === null ? [] : Object.values(value).flatMap(textsIn);
  return [String(value)];
}

function edgeHit(editor: Editor, { id, label, source, target }: CanvasEdge): Hit {
  const ends = [source, target].flatMap((end) => editor.canvas.nodes.get(end) ?? []);
  return {
    key: `edge ${id}`,
    icon: MoveRight,
    title: label.slice(0, 200) || "Edge",
    detail: ends.map(nameOf).join(" → "),
    choose() {
      for (const end of ends) editor.viewState.unfoldTo(end.id);
      editor.pick("edges", id);
      editor.camera.fit([source, target]);
    },
  };
}

/** What has every word: nodes by label, edges by label, nodes by content, and then the actions. */
function hitsFor(editor: Editor, query: string, connectFrom?: string): Hit[] {
  const words = folded(query).split(/\s+/).filter(Boolean);
  const matches = (text: string) => words.every((word) => text.includes(word));
  const hitOf = (node: CanvasNode, detail?: string): Hit => ({
    key: `node ${node.id}`,
    icon: typeOf(node).icon,
    title: nameOf(node),
    detail,
    choose() {
      const shown = editor.canvas.nodes.get(editor.scene.visibleIdOf(node.id)) ?? node;
      if (connectFrom === undefined) {
        editor.viewState.unfoldTo(node.id);
        editor.pick("nodes", shown.id);
        editor.camera.fit([shown.id]);
        if (shown.id !== node.id) typeOf(shown).reveal?.(editor, node.id);
      } else {
        connect(editor, { node: connectFrom, handle: null }, { node: shown.id, handle: null });
      }
    },
  });
  const [byLabel, byContent]: [Hit[], Hit[]] = [[], []];
  for (const node of editor.canvas.nodes.values()) {
    if (byLabel.length >= (words.length ? MAX_HITS : 5)) break;
    const label = folded(nameOf(node));
    if (node.id === connectFrom) continue;
    if (matches(label) || node.id === query) {
      byLabel.push(hitOf(node));
    } else if (byContent.length < MAX_HITS) {
      const content = textsIn({ ...node.data, color: null }).join(" ");
      const at = Math.max(folded(content).indexOf(words[0] ?? "") - CONTEXT, 0);
      if (matches(`${label} ${folded(content)}`))
        byContent.push(hitOf(node, (at ? "…" : "") + content.slice(at, at + 120)));
    }
  }
  for (const edge of words.length && connectFrom === undefined
    ? editor.canvas.edges.values()
    : []) {
    if (byLabel.length >= MAX_HITS) break;
    if (matches(folded(edge.label)) || edge.id === query) byLabel.push(edgeHit(editor, edge));
  }
  const actions = allActions().filter(
    (each) =>
      connectFrom === undefined &&
      isAllowed(each, editor.state.mayEdit) &&
      matches(folded(each.title)),
  );
  return [
    ...[...byLabel, ...byContent].slice(0, MAX_HITS),
    ...actions.map((each) => ({
      key: each.title,
      icon: each.icon,
      title: each.title,
      hint: hintOf(each),
      choose: () => each.run(editor),
    })),
  ];
}

export function SearchDialog({ onClose }: { onClose(): void }) {
  const editor = useEditor();
  const [query, setQuery] = useState("");
  const [active, setActive] = useState(0);
  const { dialog, selection } = editor.state;
  const from = dialog === "connect" ? [...selection.nodes][0] : undefined;
  const searched = useDeferredValue(query);
  const hits = useMemo(() => hitsFor(editor, searched, from), [editor, searched, from]);

  function choose(hit: Hit | undefined) {
    flushSync(onClose); // Until it has closed, nothing else can take the focus.
    hit?.choose();
  }

  function onKeyDown(event: KeyboardEvent) {
    const step = { ArrowDown: 1, ArrowUp: hits.length - 1 }[event.key];
    if (step !== undefined) setActive((active + step) % Math.max(hits.length, 1));
    else if (event.key === "Enter" && !event.nativeEvent.isComposing)
      choose(hitsFor(editor, query, from)[active]);
    else return;
    event.preventDefault();
  }

  return (
    <Dialog title="Search" size="medium" isBare onClose={onClose}>
      <div className="search-box row">
        <Search size={18} className="soft" />
        <input
          role="combobox"
          aria-label="Search"
          aria-expanded
          aria-controls="hits"
          aria-activedescendant={`hit-${active}`}
          placeholder={from === undefined ? "Search the canvas, or type a command…" : "Connect to…"}
          value={query}
          onKeyDown={onKeyDown}
          onChange={({ target }) => {
            setQuery(target.value);
            setActive(0);
          }}
        />
      </div>
      <div id="hits" className="hits" role="listbox" aria-label="Results">
        {hits.map((hit, at) => (
          <button
            key={hit.key}
            id={`hit-${at}`}
            ref={(element) => void (at === active && element?.scrollIntoView({ block: "nearest" }))}
            type="button"
            role="option"
            className="item"
            tabIndex={-1}
            aria-selected={at === active}
            onClick={() => choose(hit)}
          >
            <hit.icon size={16} />
            <span className="clipped name">{hit.title}</span>
            <span className="grows clipped soft">{hit.detail}</span>
            {hit.hint && <kbd>{hit.hint}</kbd>}
          </button>
        ))}
        {!hits.length && <p className="notice soft">Nothing matches.</p>}
      </div>
    </Dialog>
  );
}
