// What the board stores. The hub checks tickets against the same shape, in ../kanban/tickets.py.

export const COLUMNS = { todo: "To do", doing: "Doing", done: "Done" };
export type ColumnId = keyof typeof COLUMNS;

export interface Ticket {
  title: string;
  author: string;
  column?: ColumnId;
  order?: string;
  checklist?: { id: string; text: string; done?: boolean }[];
  votes?: string[];
}

declare module "@canvas-hub/react" {
  interface Register {
    nodes: { ticket: Ticket };
    presence: { cursor: { x: number; y: number } | null };
  }
}

const COLORS = ["#b42318", "#175cd3", "#067647", "#93370d", "#6938ef", "#c11574"];

export function colorOf(user: string): string {
  return COLORS[[...user].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % COLORS.length];
}
