import { Fragment, useLayoutEffect, useRef } from "react";
import { ActionItem } from "../bars/ActionControls.tsx";
import { sourceIn } from "../documents/sources.ts";
import { typeOf } from "../nodes/registry.ts";
import { moveFocus } from "../ui/Menu.tsx";
import {
  ACTIONS,
  type Action,
  ADDITIONS,
  isAllowed,
  onlySelected,
  PANEL_TOGGLES,
} from "./actions.ts";
import { useEditor, useEditorState } from "./context.ts";
import type { Editor } from "./editor.ts";
import type { Point } from "./geometry.ts";

const MARGIN = 8;

function sectionsFor(editor: Editor): Action[][] {
  const { state, scene, canvas } = editor;
  const { nodes, edges } = state.selection;
  const only = onlySelected(editor);
  const type = only && "node_type" in only ? typeOf(only) : undefined;
  const hasSource = type?.open || sourceIn(only?.data.source_ref);
  const editing = only ? [...(hasSource ? [ACTIONS.source] : []), ACTIONS.edit] : [];
  const inspecting = PANEL_TOGGLES.filter(
    ({ name }) => ["inspector", "history", type?.panel].includes(name) && name !== state.panel,
  );
  const hasArea = scene.boxesOf(nodes).some(({ node }) => typeOf(node).isContainer);
  let sections = [
    [...ADDITIONS, ACTIONS.addFile],
    [ACTIONS.paste, ACTIONS.selectAll],
    [ACTIONS.tidy, ACTIONS.fit, ACTIONS.picture],
  ];
  if (nodes.size) {
    sections = [
      [...editing, ...inspecting],
      [ACTIONS.copy, ACTIONS.cut, ACTIONS.paste, ACTIONS.duplicate],
      [
        ACTIONS.connect,
        ACTIONS.wrap,
        ...([...nodes].some((id) => canvas.childrenOf(id).size) ? [ACTIONS.fold] : []),
        ...(hasArea ? [ACTIONS.unwrap] : []),
        ...(hasArea || nodes.size > 1 ? [ACTIONS.tidy] : []),
        ACTIONS.picture,
        ...(type?.name === "table" ? [ACTIONS.csv] : []),
      ],
      [ACTIONS.remove],
    ];
  } else if (edges.size) {
    sections = [[...editing, ...inspecting], [ACTIONS.remove]];
  }
  return sections
    .map((each) => each.filter((action) => isAllowed(action, state.mayEdit)))
    .filter((each) => each.length);
}

export function ContextMenu() {
  const at = useEditorState((state) => state.menuAt);
  return at && <OpenMenu key={`${at.x} ${at.y}`} at={at} />;
}

function OpenMenu({ at }: { at: Point }) {
  const editor = useEditor();
  const ref = useRef<HTMLDivElement>(null);
  const close = () => editor.set({ menuAt: null });
  useLayoutEffect(() => {
    const menu = ref.current as HTMLElement;
    menu.style.left = `${Math.min(at.x, innerWidth - menu.offsetWidth - MARGIN)}px`;
    menu.style.top = `${Math.min(at.y, innerHeight - menu.offsetHeight - MARGIN)}px`;
    menu.focus();
    return editor.camera.subscribe(() => editor.set({ menuAt: null }));
  }, [editor, at]);
  return (
    <div
      ref={ref}
      role="menu"
      aria-label="Actions"
      tabIndex={-1}
      className="menu island"
      // What it adds goes where it was opened.
      onClickCapture={() => {
        editor.camera.pointer = at;
      }}
      onClick={close}
      onMouseDown={(event) => event.preventDefault()}
      onBlur={({ currentTarget, relatedTarget }) =>
        currentTarget.contains(relatedTarget) || close()
      }
      onKeyDown={(event) => (event.key === "Escape" ? close() : moveFocus(event))}
      onContextMenu={(event) => event.preventDefault()}
    >
      {sectionsFor(editor).map((actions, place) => (
        <Fragment key={actions[0]?.title}>
          {place > 0 && <hr />}
          {actions.map((action) => (
            <ActionItem key={action.title} action={action} />
          ))}
        </Fragment>
      ))}
    </div>
  );
}
