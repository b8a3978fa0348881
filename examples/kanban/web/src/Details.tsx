import { newId } from "@canvas-hub/client/core";
import { useClient, useComments, useNode, useText } from "@canvas-hub/react";
import { Description } from "./Description.tsx";
import { LineForm } from "./LineForm.tsx";
import { COLUMNS, type ColumnId } from "./model.ts";

export function Details({ id, onClose }: { id: string; onClose(): void }) {
  const client = useClient();
  const ticket = useNode(id, "ticket");
  const title = useText(id, "title");
  if (!ticket) return null;
  const { author, column = "todo", checklist = [] } = ticket.data;
  return (
    <aside aria-label="Card">
      <div className="row">
        <input className="title grows" aria-label="Title" maxLength={200} {...title} />
        <button type="button" onClick={onClose}>
          Close
        </button>
      </div>
      <div className="row">
        <select
          aria-label="Column"
          value={column}
          onChange={(event) =>
            client.updateNode(id, { data: { column: event.target.value as ColumnId } })
          }
        >
          {Object.entries(COLUMNS).map(([value, name]) => (
            <option key={value} value={value}>
              {name}
            </option>
          ))}
        </select>
        <small className="grows">By {author}</small>
        <button type="button" onClick={() => client.removeNode(id)}>
          Delete
        </button>
      </div>

      <h2>Description</h2>
      <Description id={id} />

      <h2>Checklist</h2>
      {checklist.map((item) => (
        <div key={item.id} className="row">
          <label className="row grows">
            <input
              type="checkbox"
              checked={item.done ?? false}
              onChange={() => client.data(id).set(["checklist", item.id, "done"], !item.done)}
            />
            {item.text}
          </label>
          <button type="button" onClick={() => client.data(id).remove(["checklist", item.id])}>
            Remove
          </button>
        </div>
      ))}
      <LineForm
        label="Add an item"
        onSubmit={(text) => client.data(id).insert("checklist", { id: newId(), text })}
      />

      <h2>Comments</h2>
      <Threads id={id} />
    </aside>
  );
}

function Threads({ id }: { id: string }) {
  const { threads, comments } = useComments({ node: id, resolved: false });
  return (
    <>
      {threads.map((thread) => (
        <article key={thread.id}>
          {thread.comments.map((comment) => (
            <p key={comment.id}>
              <b>{comment.author}</b> {comment.body ?? <i>Deleted</i>}
            </p>
          ))}
          <div className="row">
            <LineForm
              label="Reply"
              maxLength={2000}
              onSubmit={(body) => comments.reply(thread.id, body)}
            />
            <button type="button" onClick={() => comments.resolve(thread.id)}>
              Resolve
            </button>
          </div>
        </article>
      ))}
      <LineForm
        label="Add a comment"
        maxLength={2000}
        onSubmit={(body) => comments.create(body, { node: id })}
      />
    </>
  );
}
