import { orderAt } from "@canvas-hub/client/core";
import { useChildren, useClient } from "@canvas-hub/react";
import type { DragEvent } from "react";
import { Card, DRAGGED } from "./Card.tsx";
import { LineForm } from "./LineForm.tsx";
import { COLUMNS, type ColumnId } from "./model.ts";

export function Column({ column, onOpen }: { column: ColumnId; onOpen(id: string): void }) {
  const client = useClient();
  const ids = useChildren(null, {
    type: "ticket",
    where: ({ data }) => (data.column ?? "todo") === column,
  });

  function add(title: string) {
    const data = { title, author: client.identity.id, column, order: orderAt(client, ids) };
    client.addNode({ node_type: "ticket", width: 240, data });
  }

  function move(id: string, index: number) {
    const others = ids.filter((each) => each !== id);
    client.updateNode(id, { data: { column, order: orderAt(client, others, index) } });
  }

  function drop(event: DragEvent) {
    event.preventDefault();
    const id = event.dataTransfer.getData(DRAGGED);
    const above = [...event.currentTarget.querySelectorAll("li")].filter((card) => {
      const { top, height } = card.getBoundingClientRect();
      return card.dataset.id !== id && top + height / 2 < event.clientY;
    });
    if (id) move(id, above.length);
  }

  return (
    <section
      aria-label={COLUMNS[column]}
      onDragOver={(event) => event.preventDefault()}
      onDrop={drop}
    >
      <h2>
        {COLUMNS[column]} <small>{ids.length}</small>
      </h2>
      <ol>
        {ids.map((id, index) => (
          <Card
            key={id}
            id={id}
            onOpen={onOpen}
            onUp={index ? () => move(id, index - 1) : undefined}
          />
        ))}
      </ol>
      <LineForm label="Add a card" onSubmit={add} />
    </section>
  );
}
