// Marks the quoted text inside nodes, without touching what their views have drawn.

import { locateQuote, type Quote, type ThreadAnchor } from "@canvas-hub/client";

const NAME = "commented";
const MAX_QUOTES = 50;
// A node's view is drawn a moment after its box, and the canvas may be moving.
const PAUSE_MS = 80;

/** It gives what stops a wait that is still going on. */
export function highlightQuotes(anchors: (ThreadAnchor | null)[]): () => void {
  const timer = setTimeout(() => {
    const quoting = anchors.flatMap((it) =>
      it?.node != null && it.text ? [[it.node, it.text] as const] : [],
    );
    const ranges = quoting
      .slice(0, MAX_QUOTES)
      .flatMap(([node, text]) => rangeOf(node, text) ?? []);
    CSS.highlights?.set(NAME, new Highlight(...ranges));
  }, PAUSE_MS);
  return () => clearTimeout(timer);
}

export function removeHighlights(): void {
  CSS.highlights?.delete(NAME);
}

function rangeOf(id: string, wanted: Quote): Range | null {
  const element = document.querySelector(`.react-flow__node[data-id="${CSS.escape(id)}"]`);
  const [text, range] = [element?.textContent ?? "", new Range()];
  // What is drawn has the label too, and lacks Markdown's signs, so its ends are no guide.
  const found = locateQuote(text, wanted);
  const isWhole =
    found && (text.slice(...found) === wanted.quote || (wanted.before && wanted.after));
  if (!element || !found || !isWhole) return null;
  const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  for (let at = 0; walker.nextNode(); ) {
    const part = walker.currentNode as Text;
    if (at <= found[0]) range.setStart(part, Math.min(found[0] - at, part.length));
    if (at <= found[1]) range.setEnd(part, Math.min(found[1] - at, part.length));
    at += part.length;
  }
  return range;
}
