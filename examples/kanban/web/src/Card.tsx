import { useClient, useComments, useNode } from "@canvas-hub/react";

export const DRAGGED = "application/x-ticket";

export function Card(props: { id: string; onOpen(id: string): void; onUp?(): void }) {
  const { id, onOpen, onUp } = props;
  const client = useClient();
  const ticket = useNode(id, "ticket");
  const { threads } = useComments({ node: id, resolved: false });
  if (!ticket) return null;
  const { title, checklist = [], votes = [] } = ticket.data;
  const me = client.identity.id;
  const hasVoted = votes.includes(me);

  function vote() {
    if (hasVoted) client.data(id).discard("votes", me);
    else client.data(id).add("votes", me);
  }

  return (
    <li
      className="card"
      data-id={id}
      draggable
      onDragStart={(event) => event.dataTransfer.setData(DRAGGED, id)}
    >
      <h3>
        <button type="button" onClick={() => onOpen(id)}>
          {title || "Untitled"}
        </button>
      </h3>
      <div className="row">
        <button type="button" aria-pressed={hasVoted} onClick={vote}>
          Votes: {votes.length}
        </button>
        {checklist.length > 0 && (
          <small>
            {checklist.filter(({ done }) => done).length}/{checklist.length} done
          </small>
        )}
        <small className="grows">{threads.length > 0 && `Threads: ${threads.length}`}</small>
        {onUp && (
          <button type="button" aria-label="Move up" onClick={onUp}>
            ↑
          </button>
        )}
      </div>
    </li>
  );
}
