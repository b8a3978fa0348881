import type { CanvasNode, WorkflowCatalog, WorkflowComponent } from "@canvas-hub/client";
import {
  type PointerEvent,
  useEffect,
  useLayoutEffect,
  useRef,
  useState,
  useSyncExternalStore,
} from "react";
import type { Point } from "../../../plugin-api/index.ts";
import { moveFocus, toast, trackDrag, useEditor } from "../../../plugin-api/index.ts";
import { addStep, holderAt } from "../building.ts";
import { flowOf, isOf, stepsIn } from "../graph.ts";
import { usePanelState } from "../hooks.ts";
import { StepIcon } from "../Icons.tsx";
import { kindTitleOf } from "../labels.ts";
import type { WorkflowPanelState } from "../panelState.ts";
import { panelStateOf } from "../panelState.ts";
import "./palette.css";

const MARGIN = 8;

interface Props {
  flow: CanvasNode;
  catalog: WorkflowCatalog;
  selected: CanvasNode | undefined;
}

export function Palette({ flow, catalog, selected }: Props) {
  const editor = useEditor();
  const openEdge = usePanelState((panelState) => panelState.openEdge);
  const [dragged, setDragged] = useState<{ kind: WorkflowComponent; at: Point } | null>(null);
  const lacksBegin = useSyncExternalStore(
    editor.scene.subscribe,
    () => !stepsIn(editor.canvas, flow.id).some((step) => isOf(step, "Begin")),
  );
  // An entry comes with the step that holds it.
  const entries = new Set(catalog.components.map(({ entry }) => entry));
  const kinds = catalog.components.filter(
    ({ name }) => !entries.has(name) && (name !== "Begin" || lacksBegin),
  );

  function add(kind: WorkflowComponent) {
    const isInside = kind.name !== "Begin" && flowOf(editor.canvas.nodes, selected?.id) === flow.id;
    const after = isInside ? selected : undefined;
    addStep(editor, kind, { parent: after?.parent ?? flow.id, after });
  }

  function carry(kind: WorkflowComponent, { button, pointerType, nativeEvent }: PointerEvent) {
    if (button !== 0 || pointerType === "touch") return;
    let point: Point | null = null;
    const move = (at: Point) => {
      const isOnCanvas = document.elementFromPoint(at.x, at.y)?.closest(".surface");
      point = isOnCanvas ? editor.camera.toCanvas(at) : null;
      const dropTarget = (point && holderAt(editor, point)) ?? null;
      if (dropTarget !== editor.state.dropTarget) editor.set({ dropTarget });
      setDragged({ kind, at });
    };
    trackDrag(nativeEvent, move, (isDone) => {
      const parent = editor.state.dropTarget;
      setDragged(null);
      editor.set({ dropTarget: null });
      if (!isDone || !point) return;
      // Beside the workflow, where that can grow to, is as good as inside it.
      const inside = editor.scene.within(flow.id, point);
      if (parent === null && (inside.x < 0 || inside.y < 0))
        toast("Drop a step inside a workflow", { isError: true });
      else addStep(editor, kind, { parent: parent ?? flow.id, at: point });
    });
  }

  return (
    <>
      <nav className="palette" aria-label="Steps to add" onKeyDown={keepArrows}>
        <Kinds kinds={kinds} onPick={add} onPress={carry} />
      </nav>
      {dragged && (
        <p className="dragged-step island row" style={{ left: dragged.at.x, top: dragged.at.y }}>
          <StepIcon component={dragged.kind.name} />
          {kindTitleOf(dragged.kind)}
        </p>
      )}
      {openEdge && (
        <NextStepMenu key={`${openEdge.at.x} ${openEdge.at.y}`} kinds={kinds} {...openEdge} />
      )}
    </>
  );
}

const keepArrows: typeof moveFocus = (event) => {
  moveFocus(event);
  if (event.defaultPrevented) event.stopPropagation();
};

interface KindsProps {
  kinds: WorkflowComponent[];
  onPick(kind: WorkflowComponent): void;
  onPress?(kind: WorkflowComponent, event: PointerEvent): void;
}

function Kinds({ kinds, onPick, onPress }: KindsProps) {
  return [...Map.groupBy(kinds, ({ group }) => group)].map(([group, members]) => (
    <section key={group}>
      <h3 className="soft">{group}</h3>
      {members.map((kind) => (
        <button
          key={kind.name}
          type="button"
          className="item"
          title={kind.description}
          onClick={() => onPick(kind)}
          onPointerDown={(event) => onPress?.(kind, event)}
        >
          <StepIcon component={kind.name} />
          <span className="clipped">{kindTitleOf(kind)}</span>
        </button>
      ))}
    </section>
  ));
}

/** The kinds of step, where an edge was let go. */
function NextStepMenu({
  kinds,
  from,
  at,
}: Pick<KindsProps, "kinds"> & NonNullable<WorkflowPanelState["openEdge"]>) {
  const editor = useEditor();
  const { camera, canvas } = editor;
  const ref = useRef<HTMLDivElement>(null);
  const close = () => panelStateOf(editor).setState({ openEdge: null });
  useLayoutEffect(() => {
    const menu = ref.current as HTMLElement;
    const { x, y, zoom } = camera.viewport;
    const within = (wanted: number, room: number) =>
      `${Math.max(Math.min(wanted, room - MARGIN), MARGIN)}px`;
    menu.style.left = within(at.x * zoom + x, innerWidth - menu.offsetWidth);
    menu.style.top = within(at.y * zoom + y, innerHeight - menu.offsetHeight);
    menu.focus();
  }, [camera, at]);
  useEffect(
    () =>
      editor.store.subscribe(
        ({ panel }, old) =>
          panel !== old.panel && panelStateOf(editor).setState({ openEdge: null }),
      ),
    [editor],
  );
  function add(kind: WorkflowComponent) {
    const after = canvas.nodes.get(from);
    close();
    if (after?.parent) addStep(editor, kind, { parent: after.parent, after, at });
  }
  return (
    <div
      ref={ref}
      role="menu"
      aria-label="The next step"
      tabIndex={-1}
      className="next-step menu island"
      onMouseDown={(event) => event.preventDefault()}
      onBlur={({ currentTarget, relatedTarget }) =>
        currentTarget.contains(relatedTarget) || close()
      }
      onKeyDown={(event) => (event.key === "Escape" ? close() : moveFocus(event))}
    >
      <Kinds kinds={kinds} onPick={add} />
    </div>
  );
}
