import { useClient, useClientEvent, useOthers, useStatus, useUndo } from "@canvas-hub/react";
import { type PointerEvent, useState } from "react";
import { Column } from "./Column.tsx";
import { Details } from "./Details.tsx";
import { COLUMNS, type ColumnId, colorOf } from "./model.ts";

const STATUS = { synced: "Saved", saving: "Saving…", offline: "Offline", closed: "Closed" };

export function Board({ onSignOut }: { onSignOut(): void }) {
  const client = useClient();
  const [opened, open] = useState<string | null>(null);

  function shareCursor({ currentTarget, clientX, clientY }: PointerEvent) {
    const { left, top, width } = currentTarget.getBoundingClientRect();
    client.updatePresence({ cursor: { x: (clientX - left) / width, y: clientY - top } });
  }

  return (
    <>
      <Header onSignOut={() => client.close().then(onSignOut)} />
      <main
        onPointerMove={shareCursor}
        onPointerLeave={() => client.updatePresence({ cursor: null })}
      >
        {Object.keys(COLUMNS).map((column) => (
          <Column key={column} column={column as ColumnId} onOpen={open} />
        ))}
        <Cursors />
      </main>
      {opened && <Details key={opened} id={opened} onClose={() => open(null)} />}
      <Refusal />
    </>
  );
}

function Header({ onSignOut }: { onSignOut(): void }) {
  const status = useStatus();
  const { canUndo, canRedo, undo, redo } = useUndo();
  const names = useOthers((others) => [...new Set(others.map(({ id }) => id))]);
  return (
    <header>
      <h1>Kanban</h1>
      <span role="status" aria-label="Status">
        {STATUS[status]}
      </span>
      <span className="grows">
        {names.map((name) => (
          <span key={name} className="person" style={{ background: colorOf(name) }}>
            {name}
          </span>
        ))}
      </span>
      <button type="button" disabled={!canUndo} onClick={undo}>
        Undo
      </button>
      <button type="button" disabled={!canRedo} onClick={redo}>
        Redo
      </button>
      <button type="button" disabled={status === "offline"} onClick={onSignOut}>
        Sign out
      </button>
    </header>
  );
}

function Cursors() {
  return useOthers().map(
    ({ session, id, state: { cursor } }) =>
      cursor && (
        <span
          key={session}
          className="person cursor"
          style={{ left: `${cursor.x * 100}%`, top: cursor.y, background: colorOf(id) }}
        >
          {id}
        </span>
      ),
  );
}

/** A write that the hub refuses is taken back. This says why. */
function Refusal() {
  const [message, setMessage] = useState("");
  useClientEvent("refused", ({ error }) => setMessage(error.message));
  if (!message) return null;
  return (
    <p className="refusal row" role="alert">
      <span className="grows">{message}</span>
      <button type="button" onClick={() => setMessage("")}>
        Dismiss
      </button>
    </p>
  );
}
