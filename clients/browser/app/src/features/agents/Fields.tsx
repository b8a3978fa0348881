import type { CanvasNode, JsonObject } from "@canvas-hub/client";
import { Field, nameOf, textOf, useEditor } from "../../plugin-api/index.ts";
import { partOf } from "./activity.ts";
import { ActivityFeed, Badge, CurrentTask } from "./parts.tsx";

// As the hub lays a team out.
const MEMBER = { width: 264, drop: 190 };
const MAX_SKILLS = 30;

export default function Fields({ node }: { node: CanvasNode }) {
  const card = partOf(node, "card");
  const skills: JsonObject[] = Array.isArray(card.skills) ? card.skills.slice(0, MAX_SKILLS) : [];
  return (
    <>
      <div className="agent-status">
        <Badge node={node} />
        <CurrentTask node={node} />
      </div>
      <Lead node={node} />
      {card.name !== undefined && (
        <div className="field">
          <span>Agent card</span>
          <p>
            <strong>{textOf(card.name)}</strong>{" "}
            <span className="soft">{textOf(card.description)}</span>
          </p>
          <p className="soft">{skills.map((skill) => textOf(skill?.name)).join(" · ")}</p>
        </div>
      )}
      <div className="field">
        <span>Activity</span>
        <ActivityFeed id={node.id} />
      </div>
    </>
  );
}

function Lead({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const { id, node_type } = node;
  const own = editor.scene.withDescendants([id]);
  const leads = [...editor.canvas.nodes.values()].filter(
    (each) => each.node_type === node_type && !own.has(each.id),
  );

  function reportTo(parent: string | null) {
    const taken = (parent === null ? [] : [...editor.canvas.childrenOf(parent)]).map(
      (each) => editor.canvas.nodes.get(each)?.x ?? 0,
    );
    const x = taken.length ? Math.max(...taken) + MEMBER.width : 0;
    const place = parent === null ? {} : { x, y: MEMBER.drop };
    editor.run([{ name: "reparent_node", payload: { id, parent, ...place } }]);
  }

  return (
    <Field label="Reports to">
      <select
        className="input"
        value={node.parent ?? ""}
        onChange={({ target }) => reportTo(target.value || null)}
      >
        <option value="">Nobody</option>
        {leads.map((each) => (
          <option key={each.id} value={each.id}>
            {nameOf(each)}
          </option>
        ))}
      </select>
    </Field>
  );
}
