import { MessageSquare, X } from "lucide-react";
import { useState } from "react";
import { useStore } from "zustand";
import {
  Button,
  formatAgo,
  formatCount,
  goToNode,
  IconButton,
  nameOfActor,
  useEditor,
  useEditorState,
} from "../../plugin-api/index.ts";
import "./news.css";
import { newsOf } from "./tracking.ts";

const MAX_NAMED = 3;
const listOf = (parts: string[]) => new Intl.ListFormat("en-GB").format(parts);

export function NewsBanner() {
  const editor = useEditor();
  const news = useStore(newsOf(editor));
  const names = useEditorState((state) => state.names);
  const [isOpen, setOpen] = useState(false);
  if (!news?.visit) return null;
  const {
    actors = [],
    nodes = [],
    threads = [],
    node_count,
    edge_count,
    was_cleared,
    is_partial,
  } = news.changes;
  const named = (ids: string[]) => {
    const more = ids.length > MAX_NAMED ? [formatCount(ids.length - MAX_NAMED, "other")] : [];
    return listOf([...ids.slice(0, MAX_NAMED).map((id) => nameOfActor(names, id)), ...more]);
  };
  const counts = [
    node_count && formatCount(node_count, "node"),
    edge_count && formatCount(edge_count, "edge"),
  ];
  const changed = listOf(counts.filter((each) => typeof each === "string"));
  const deeds = [
    was_cleared && "cleared the canvas",
    changed && `changed ${is_partial ? "at least " : ""}${changed}`,
    threads.length > 0 && `commented in ${formatCount(threads.length, "thread")}`,
  ].filter((each) => typeof each === "string" && each !== "") as string[];
  if (!deeds.length) return null;

  return (
    <section className="news island" aria-label="Since your last visit">
      <div className="row">
        <span className="grows">
          Since your last visit, {formatAgo(news.visit.visited_at)}, {named(actors)} {listOf(deeds)}
          .
        </span>
        {nodes.length + threads.length > 0 && (
          <Button aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
            {isOpen ? "Hide" : "Show"}
          </Button>
        )}
        <IconButton
          label="Dismiss the changes"
          icon={X}
          onClick={() => newsOf(editor).setState(null, true)}
        />
      </div>
      {isOpen && (
        <ul className="plain">
          {threads.length > 0 && (
            <li>
              <button
                type="button"
                className="item"
                onClick={() => editor.set({ panel: "hub:comments" })}
              >
                <MessageSquare size={16} />
                Open the comments
              </button>
            </li>
          )}
          {nodes.map(({ id, change, label, node_type, actors }) => (
            <li key={id}>
              <button
                type="button"
                className="item"
                disabled={change === "removed"}
                onClick={() => goToNode(editor, id)}
              >
                <span className={`change ${change}`}>{change}</span>
                <span className="grows clipped">{label || node_type || id}</span>
                <small className="soft clipped">{named(actors)}</small>
              </button>
            </li>
          ))}
        </ul>
      )}
    </section>
  );
}
