import { Fragment, useLayoutEffect, useRef } from "react";
import { ACTIONS, addNodeActions, panelActions } from "../actions/actions.ts";
import { onlySelected } from "../actions/edits.ts";
import { ActionItem } from "../bars/ActionControls.tsx";
import { useEditor, useEditorState } from "../editor/context.ts";
import type { Editor } from "../editor/editor.ts";
import type { Point } from "../editor/geometry.ts";
import type { Action } from "../registry/actions.ts";
import { isAllowed, pluginActions } from "../registry/actions.ts";
import { COMMENT, canComment } from "../registry/commenter.ts";
import { typeOf } from "../registry/nodeTypes.ts";
import { moveFocus } from "../ui/Menu.tsx";

const MARGIN = 8;

/** Where the menu is open. It has the actions for the selection, unless it is given others. */
interface MenuRequest extends Point {
  sections?(): Action[][];
}

export function openMenu(editor: Editor, at: Point, sections: () => Action[][]): void {
  const request: MenuRequest = { ...at, sections };
  editor.set({ menuAt: request });
}

function sectionsFor(editor: Editor): Action[][] {
  const { state, scene, canvas } = editor;
  const { nodes, edges } = state.selection;
  const only = onlySelected(editor);
  const type = only && "node_type" in only ? typeOf(only) : undefined;
  const offered = pluginActions.filter((action) => action.inContextMenu?.(editor));
  const exporting = offered.filter(({ group }) => group === "Export");
  const editing = [
    ...offered.filter(({ group }) => group !== "Export"),
    ...(only ? [ACTIONS.edit] : []),
  ];
  const inspecting = panelActions().filter(
    ({ panel: { name, inContextMenu } }) =>
      (inContextMenu || name === type?.panel) && name !== state.panel,
  );
  const hasArea = scene.boxesOf(nodes).some(({ node }) => typeOf(node).isContainer);
  const commenting = canComment(editor) ? [COMMENT] : [];
  let sections = [
    [...addNodeActions(), ACTIONS.addFile],
    [...commenting, ACTIONS.paste, ACTIONS.selectAll],
    [ACTIONS.tidy, ACTIONS.fit, ACTIONS.picture],
  ];
  if (nodes.size) {
    sections = [
      [...editing, ...inspecting],
      [ACTIONS.copy, ACTIONS.cut, ACTIONS.paste, ACTIONS.duplicate],
      nodes.size === 1 ? [...commenting, ACTIONS.link] : [],
      [
        ACTIONS.connect,
        ACTIONS.wrap,
        ...([...nodes].some((id) => canvas.childrenOf(id).size) ? [ACTIONS.fold] : []),
        ...(hasArea ? [ACTIONS.unwrap] : []),
        ...(hasArea || nodes.size > 1 ? [ACTIONS.tidy] : []),
        ACTIONS.picture,
        ...exporting,
      ],
      [ACTIONS.remove],
    ];
  } else if (edges.size) {
    sections = [[...editing, ...inspecting], exporting, [ACTIONS.remove]];
  }
  return sections;
}

export function ContextMenu() {
  const at = useEditorState((state) => state.menuAt);
  return at && <OpenMenu key={`${at.x} ${at.y}`} at={at} />;
}

function OpenMenu({ at }: { at: MenuRequest }) {
  const editor = useEditor();
  const ref = useRef<HTMLDivElement>(null);
  const close = () => editor.set({ menuAt: null });
  const sections = (at.sections?.() ?? sectionsFor(editor))
    .map((each) => each.filter((action) => isAllowed(action, editor.state.mayEdit)))
    .filter((each) => each.length);
  useLayoutEffect(() => {
    const menu = ref.current as HTMLElement;
    const opener = document.activeElement as HTMLElement | null;
    menu.style.left = `${Math.min(at.x, innerWidth - menu.offsetWidth - MARGIN)}px`;
    menu.style.top = `${Math.min(at.y, innerHeight - menu.offsetHeight - MARGIN)}px`;
    menu.focus();
    const stop = editor.camera.subscribe(() => editor.set({ menuAt: null }));
    return () => {
      stop();
      // Once the menu is gone, unless its action has taken the focus somewhere.
      if (menu.contains(document.activeElement))
        queueMicrotask(
          () => document.activeElement === document.body && opener?.focus({ preventScroll: true }),
        );
    };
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
      {sections.map((actions, place) => (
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
