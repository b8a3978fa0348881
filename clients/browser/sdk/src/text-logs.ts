// The confirmed Yjs updates of each text that has been typed in. They are only kept here, so a
// client that never opens a text does not load Yjs.

import type { HubEvent } from "./types.ts";
import type * as wire from "./wire.ts";

/** In base64. A log only grows; whenever it is anything but a continuation, it is a new array. */
export type TextLog = string[];
export type SavedTexts = [id: string, fields: Record<string, TextLog>][];

export class TextLogs {
  readonly #byNode: Map<string, Map<string, TextLog>>;

  constructor(saved: SavedTexts = []) {
    this.#byNode = new Map(saved.map(([id, fields]) => [id, new Map(Object.entries(fields))]));
  }

  get(id: string, field: string): TextLog | undefined {
    return this.#byNode.get(id)?.get(field);
  }

  set(id: string, field: string, log: TextLog): void {
    this.#byNode.set(id, (this.#byNode.get(id) ?? new Map()).set(field, log));
  }

  follow({ type, payload }: HubEvent): void {
    if (type === "CanvasCleared") this.#byNode.clear();
    if (type === "NodeRemoved") this.#byNode.delete(payload.id as string);
    if (type === "TextEdited" && typeof payload.update === "string") {
      const { id, field } = payload as unknown as wire.TextEdit;
      if (!this.get(id, field)) this.set(id, field, []);
      this.get(id, field)?.push(payload.update);
    }
  }

  save(): SavedTexts {
    const copy = ([field, log]: [string, TextLog]) => [field, [...log]];
    return [...this.#byNode].map(([id, fields]) => [id, Object.fromEntries([...fields].map(copy))]);
  }
}
