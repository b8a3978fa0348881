import type { Reversal } from "@canvas-hub/client";
import { Bookmark, CloudOff, History, TriangleAlert } from "lucide-react";
import { type FormEvent, useState } from "react";
import {
  Button,
  colorFor,
  errorMessage,
  formatDate,
  Loading,
  Notice,
  nameOf,
  nameOfActor,
  reportSkipped,
  toast,
  toastError,
  useEditor,
  useEditorState,
  useNode,
} from "../../plugin-api/index.ts";
import type { Nodes } from "./entries.ts";
import { describeEntry, namesIn, subjectsOf } from "./entries.ts";
import "./history.css";
import type { Entry } from "./paging.ts";
import { RedactButton } from "./RedactButton.tsx";
import { useEntries } from "./useEntries.ts";

const KINDS = {
  all: { title: "Everything", query: {} },
  structure: { title: "Without moves", query: { structural: true } },
  named: { title: "Named versions", query: { type: "CanvasSnapshot" } },
};

export default function Timeline() {
  const editor = useEditor();
  const [kind, setKind] = useState<keyof typeof KINDS>("all");
  const [actor, setActor] = useState("");
  const node = useSubject();
  const query = { ...KINDS[kind].query, actor: actor || undefined, node: node?.id };
  const [found, readOlder] = useEntries(query);
  const isOffline = useEditorState((state) => state.status === "offline");
  const entries = found && !(found instanceof Error) ? found.entries : [];
  const events = entries.flatMap((entry) => entry.events);
  const actors = new Set([actor, ...events.map((each) => each.actor)].filter(Boolean));
  const former = namesIn(events);
  const known = (id: string) => editor.client.nodes.get(id) ?? editor.canvas.nodes.get(id);
  const nodes: Nodes = {
    nameOf(id) {
      const found = known(id);
      return found ? nameOf(found) : (former.get(id) ?? id);
    },
    // One that is gone is taken for a table if its edits look like a table's.
    isTable: (id) => (known(id)?.node_type ?? "table") === "table",
  };
  if (isOffline) {
    return (
      <Notice icon={CloudOff} title="History needs the hub">
        It shows here when you are back online.
      </Notice>
    );
  }
  return (
    <div className="timeline">
      <div className="filters stack">
        {node ? (
          <div className="row">
            <p className="grows clipped">
              Only <strong>{node.name}</strong>
            </p>
            <Button onClick={node.forget}>Show all</Button>
          </div>
        ) : (
          <CheckpointForm />
        )}
        {node && <RedactButton subjects={[{ kind: "node", id: node.id, name: node.name }]} />}
        <div className="row">
          <select
            className="input"
            aria-label="Show"
            value={kind}
            onChange={({ target }) => setKind(target.value as typeof kind)}
          >
            {Object.entries(KINDS).map(([name, { title }]) => (
              <option key={name} value={name}>
                {title}
              </option>
            ))}
          </select>
          <select
            className="input"
            aria-label="By"
            value={actor}
            onChange={({ target }) => setActor(target.value)}
          >
            <option value="">By anyone</option>
            {[...actors].sort().map((each) => (
              <option key={each} value={each}>
                {each}
              </option>
            ))}
          </select>
        </div>
      </div>
      {found === null && <Loading />}
      {found instanceof Error && (
        <Notice icon={TriangleAlert} title="The history cannot be shown">
          {errorMessage(found)}
        </Notice>
      )}
      {found && !(found instanceof Error) && !events.length && (
        <Notice icon={History} title="Nothing here yet">
          Each change shows here, with who made it.
        </Notice>
      )}
      <ol className="plain">
        {entries.map((entry) => (
          <Row key={entry.last.version} entry={entry} nodes={nodes} node={node?.id} />
        ))}
      </ol>
      {found && "hasOlder" in found && found.hasOlder && (
        <Button look="quiet" onClick={readOlder}>
          Show earlier
        </Button>
      )}
      {found && "hasOlder" in found && !found.hasOlder && <StartOfHistory />}
    </div>
  );
}

/** The selected node. It stays the subject in a past that lacks it, which ends its selection. */
function useSubject() {
  const editor = useEditor();
  const selected = useEditorState(({ selection: { nodes } }) =>
    nodes.size === 1 ? [...nodes][0] : undefined,
  );
  const isPast = useEditorState((state) => state.pastVersion !== null);
  const shown = useNode(selected);
  const [subject, setSubject] = useState<{ id: string; name: string } | null>(null);
  if (shown && (shown.id !== subject?.id || nameOf(shown) !== subject.name))
    setSubject({ id: shown.id, name: nameOf(shown) });
  if (!shown && subject && !isPast) setSubject(null);
  const forget = () => {
    editor.select();
    setSubject(null);
  };
  return subject && { ...subject, forget };
}

function StartOfHistory() {
  const { start } = useEditor().client.history;
  return (
    start > 0 && (
      <p className="start soft">
        History starts at version {start.toLocaleString()}. An admin removed what came before.
      </p>
    )
  );
}

function CheckpointForm() {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const [name, setName] = useState("");
  function submit(event: FormEvent) {
    event.preventDefault();
    editor.run([{ name: "checkpoint", payload: { name: name.trim().toWellFormed() } }]);
    setName("");
  }
  return (
    editor.client.may("write") && (
      <form className="row" onSubmit={submit}>
        <input
          className="input"
          aria-label="Name this version"
          placeholder="Name this version"
          maxLength={200}
          disabled={!mayEdit}
          value={name}
          onChange={({ target }) => setName(target.value)}
        />
        <Button type="submit" icon={Bookmark} disabled={!mayEdit || !name.trim()}>
          Save
        </Button>
      </form>
    )
  );
}

interface RowProps {
  entry: Entry;
  nodes: Nodes;
  node?: string;
}

function Row({ entry, nodes, node }: RowProps) {
  const editor = useEditor();
  const { version, actor, ts, type } = entry.last;
  const names = useEditorState((state) => state.names);
  const isShown = useEditorState((state) => state.pastVersion === version);
  return (
    <li>
      <button
        type="button"
        className={`item ${type === "CanvasSnapshot" ? "named" : ""}`}
        aria-current={isShown}
        onClick={() => editor.show(isShown ? null : version)}
      >
        <span className="who" style={{ background: colorFor(actor) }} />
        <span className="grows">
          <span className="description">
            <strong>{nameOfActor(names, actor)}</strong> {describeEntry(entry, nodes)}
          </span>
          <small className="soft">
            {formatDate(ts, true)} · version {version.toLocaleString()}
          </small>
        </span>
      </button>
      {isShown && editor.client.may("write") && (
        <RestoreActions entry={entry} nodes={nodes} node={node} />
      )}
    </li>
  );
}

function RestoreActions({ entry, nodes: known, node }: RowProps) {
  const editor = useEditor();
  const { last, events } = entry;
  const { history, nodes } = editor.client;
  const before = (events.at(-1)?.version ?? 1) - 1;
  const idsOf = (type: string) =>
    events.filter((each) => each.type === type).map((each) => String(each.payload.id));
  const added = new Set(idsOf("NodeAdded"));
  const gone = idsOf("NodeRemoved").filter((id) => !nodes.has(id) && !added.has(id));

  async function bringBack() {
    const lost = gone.length ? gone : Object.keys((await history.state(before)).nodes);
    return history.restore(before, { nodes: lost.filter((id) => !nodes.has(id)) });
  }

  const take = (way: () => Promise<Reversal | null>, done: string) => () =>
    way().then((reversal) => {
      editor.show(null);
      toast(reversal ? done : "There was nothing to change");
      if (reversal) reportSkipped(editor, reversal);
    }, toastError("Nothing was changed"));

  return (
    <div className="restore-actions stack">
      {node !== undefined && editor.canvas.nodes.has(node) && (
        <Button
          onClick={take(
            () => history.restore(last.version, { nodes: [node] }),
            "The node is restored",
          )}
        >
          Restore this node
        </Button>
      )}
      {(gone.length > 0 || last.type === "CanvasCleared") && (
        <Button onClick={take(bringBack, "The node is back on the canvas")}>Bring it back</Button>
      )}
      <Button
        onClick={take(
          () => history.revert(last.actor, before),
          `The changes by ${last.actor} are reverted`,
        )}
      >
        <span className="clipped">Revert {last.actor} from here on</span>
      </Button>
      {node === undefined && <RedactButton subjects={subjectsOf(entry, known)} />}
    </div>
  );
}
