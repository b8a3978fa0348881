// The list of Yjs documents that this browser keeps. Each is a y-indexeddb database, and has an
// entry of the same name in localStorage, which can be written as the page closes.

const PREFIX = "canvas-hub-yjs-1:";
const UNSENT = "unsent";
const MAX_COPIES = 200;

export interface YjsCopy {
  /** The workspace's socket, and when the workspace was created. */
  url: string;
  createdAt: number;
  identity: string;
  node: string;
  field: string;
}

export function nameOf({ url, createdAt, identity, node, field }: YjsCopy): string {
  return PREFIX + JSON.stringify([url, createdAt, identity, node, field]);
}

export function isUnsent(copy: YjsCopy): boolean {
  return inStorage((storage) => storage.getItem(nameOf(copy))) === UNSENT;
}

/** Notes whether it may have edits that the hub lacks. Any other copy's entry is its last use. */
export function markCopy(copy: YjsCopy, hasUnsent: boolean): void {
  inStorage((storage) => storage.setItem(nameOf(copy), hasUnsent ? UNSENT : String(Date.now())));
}

export function listCopies(): YjsCopy[] {
  const names = inStorage((storage) => Object.keys(storage)) ?? [];
  return names
    .filter((name) => name.startsWith(PREFIX))
    .map((name) => {
      const [url, createdAt, identity, node, field] = JSON.parse(name.slice(PREFIX.length));
      return { url, createdAt, identity, node, field };
    });
}

/** Copies with unsent edits are kept. */
export function forgetCopies(copies = listCopies()): void {
  for (const name of copies.filter((copy) => !isUnsent(copy)).map(nameOf)) {
    indexedDB.deleteDatabase(name);
    localStorage.removeItem(name);
  }
}

export function forgetOldCopies(): void {
  const lastUse = (copy: YjsCopy) => Number(localStorage.getItem(nameOf(copy)));
  const sent = listCopies().filter((copy) => !isUnsent(copy));
  forgetCopies(sent.sort((one, other) => lastUse(other) - lastUse(one)).slice(MAX_COPIES));
}

/** A browser may refuse storage, and Node warns of any use of it. */
function inStorage<Value>(use: (storage: Storage) => Value): Value | undefined {
  try {
    return "document" in globalThis ? use(localStorage) : undefined;
  } catch {
    return undefined;
  }
}
