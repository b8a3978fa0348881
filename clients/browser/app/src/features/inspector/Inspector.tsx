import type { CanvasEdge, CanvasNode, JsonObject } from "@canvas-hub/client";
import {
  ArrowLeftRight,
  Layers,
  type LucideIcon,
  MousePointerClick,
  MoveRight,
  Trash2,
} from "lucide-react";
import { Suspense } from "react";
import {
  Button,
  COLORS,
  Draft,
  Field,
  formatCount,
  Notice,
  nameOf,
  recolor,
  removeSelection,
  reverseEdge,
  toast,
  typeOf,
  useEdge,
  useEditor,
  useEditorState,
  useNode,
} from "../../plugin-api/index.ts";
import "./inspector.css";

const MAX_FIGURE = 1e9;
const MAX_SHOWN_DATA = 20_000;

export default function Inspector() {
  const editor = useEditor();
  const { nodes, edges } = useEditorState((state) => state.selection);
  const mayEdit = useEditorState((state) => state.mayEdit);
  const count = nodes.size + edges.size;
  const node = useNode(count === 1 ? [...nodes][0] : undefined);
  const edge = useEdge(count === 1 ? [...edges][0] : undefined);
  if (!count) {
    return (
      <Notice icon={MousePointerClick} title="Nothing is selected">
        Select something on the canvas to see it here.
      </Notice>
    );
  }
  return (
    <fieldset className="inspector stack" disabled={!mayEdit}>
      {node && <NodeFields key={node.id} node={node} />}
      {edge && <EdgeFields key={edge.id} edge={edge} />}
      {count > 1 && (
        <>
          <Heading icon={Layers} title={formatCount(count, "item")} />
          <Colors />
        </>
      )}
      <Button className="problem" icon={Trash2} onClick={() => removeSelection(editor)}>
        Delete
      </Button>
    </fieldset>
  );
}

function NodeFields({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const { id } = node;
  const { name, title, icon, Fields, fitsContent } = typeOf(node);
  const box = editor.scene.boxes.get(id);
  const place = { x: node.x, y: node.y };
  const size = { width: node.width ?? box?.width ?? 1, height: node.height ?? box?.height ?? 1 };
  // Someone may change the other figure of a pair while this one is typed.
  function move(change: object) {
    const { x, y } = editor.canvas.nodes.get(id) ?? node;
    editor.run([{ name: "move_node", payload: { id, x, y, ...change } }]);
  }
  function resize(change: object) {
    const { width, height } = editor.canvas.nodes.get(id) ?? node;
    const now = { width: width ?? size.width, height: height ?? size.height };
    editor.run([{ name: "resize_node", payload: { id, ...now, ...change } }]);
  }
  return (
    <>
      <Heading icon={icon} title={name === node.node_type ? title : node.node_type} id={id} />
      <Field label="Label">
        <Draft
          className="input"
          value={node.label}
          merges
          onCommit={(label, base) => editor.label(id, label, base)}
        />
      </Field>
      <Suspense>{Fields && <Fields node={node} />}</Suspense>
      <Colors chosen={node.data.color ?? null} />
      <div className="figures">
        <Figure label="X" value={place.x} onCommit={(x) => move({ x })} />
        <Figure label="Y" value={place.y} onCommit={(y) => move({ y })} />
        <Figure label="Width" value={size.width} onCommit={(width) => resize({ width })} />
        {!fitsContent && (
          <Figure label="Height" value={size.height} onCommit={(height) => resize({ height })} />
        )}
      </div>
      <Data data={node.data} />
    </>
  );
}

function EdgeFields({ edge }: { edge: CanvasEdge }) {
  const editor = useEditor();
  const { id } = edge;
  const [source, target] = [useNode(edge.source), useNode(edge.target)];
  return (
    <>
      <Heading icon={MoveRight} title="Edge" id={id} />
      <p className="soft">
        From “{source && nameOf(source)}” to “{target && nameOf(target)}”.
      </p>
      <Field label="Label">
        <Draft
          className="input"
          value={edge.label}
          merges
          onCommit={(label, base) => editor.labelEdge(id, label, base)}
        />
      </Field>
      {(edge.source_handle ?? edge.target_handle) !== null && (
        <Field label="Ends">
          <select
            className="input"
            value={edge.edge_type}
            onChange={({ target }) =>
              editor.run([
                {
                  name: "update_edge",
                  payload: { id, edge_type: target.value as CanvasEdge["edge_type"] },
                },
              ])
            }
          >
            <option value="anchored">Anchored to the row</option>
            <option value="floating">Floating</option>
          </select>
        </Field>
      )}
      <Colors chosen={edge.data.color ?? null} />
      <Button icon={ArrowLeftRight} onClick={() => reverseEdge(editor, edge)}>
        Reverse
      </Button>
      <Data data={edge.data} />
    </>
  );
}

function Heading({ icon: Icon, title, id }: { icon: LucideIcon; title: string; id?: string }) {
  return (
    <div className="row">
      <Icon size={16} />
      <h3 className="clipped">{title}</h3>
      {id && (
        <code className="id soft clipped grows" title={id}>
          {id}
        </code>
      )}
    </div>
  );
}

function Colors({ chosen }: { chosen?: unknown }) {
  const editor = useEditor();
  const choices = [[null, { title: "No colour", value: "var(--surface)" }] as const, ...COLORS];
  return (
    <div className="field">
      <span>Colour</span>
      <div className="row">
        {choices.map(([color, { title, value }]) => (
          <button
            key={title}
            type="button"
            className="swatch"
            style={{ background: value }}
            title={title}
            aria-label={title}
            aria-pressed={color === chosen}
            onClick={() => recolor(editor, color)}
          />
        ))}
      </div>
    </div>
  );
}

function Figure({
  label,
  value,
  onCommit,
}: {
  label: string;
  value: number;
  onCommit(value: number): void;
}) {
  const isSize = label === "Width" || label === "Height";
  function commit(text: string) {
    const typed = Number(text.replace(",", ".").replace("−", "-").trim() || Number.NaN);
    if (Math.abs(typed) < MAX_FIGURE && (typed > 0 || !isSize)) onCommit(typed);
    else toast(`${label} must be a number${isSize ? " above 0" : ""}`, { isError: true });
  }
  return (
    <Field label={label}>
      <Draft className="input" waitsForBlur value={String(Math.round(value))} onCommit={commit} />
    </Field>
  );
}

function Data({ data }: { data: JsonObject }) {
  if (!Object.keys(data).length) return null;
  return (
    <details>
      <summary className="soft">Data</summary>
      <pre className="payload">{JSON.stringify(data, null, 2).slice(0, MAX_SHOWN_DATA)}</pre>
    </details>
  );
}
