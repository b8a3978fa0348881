import { ChevronDown, ChevronUp, Copy } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Button, IconButton } from "../ui/Button.tsx";
import { copyText } from "../ui/copy.ts";
import { firstLineOf } from "../ui/format.ts";
import { toast, toastError } from "../ui/Toasts.tsx";
import { wordsOf } from "./content.ts";
import type { Unsaved } from "./store.ts";
import { keyOf, removeUnsaved, useUnsaved } from "./store.ts";
import "./unsaved.css";

interface Props {
  shows(item: Unsaved): boolean;
  /** Says which workspace each is from. */
  namesWorkspace?: boolean;
  /** The button that puts these back on the canvas. */
  restoring?(items: Unsaved[]): ReactNode;
}

const MAX_LISTED = 20;
const MAX_NAMED = 4;
const MAX_SHOWN = 5000;

function captionOf(
  { name, workspace, reason, texts, fieldNames }: Unsaved,
  namesWorkspace?: boolean,
): string {
  const isRepeat = firstLineOf(wordsOf(texts)) === name;
  const fields = Object.keys(texts).flatMap((path) => fieldNames?.[path] ?? []);
  const more = fields.length > MAX_NAMED ? ` and ${fields.length - MAX_NAMED} more` : "";
  const places = [
    isRepeat ? "" : name,
    fields.slice(0, MAX_NAMED).join("; ") + more,
    namesWorkspace ? workspace : "",
  ].filter(Boolean);
  return [...places, reason ?? "It has not been sent to the hub yet."].join(" · ");
}

function discard(items: Unsaved[]): void {
  removeUnsaved(items.flatMap((each) => [each, { ...each, reason: null }]));
}

/** Typed content that was not saved. Each stays until it is restored or discarded. */
export function Offers({ shows, namesWorkspace, restoring }: Props) {
  const { items, volatile } = useUnsaved();
  const [hiddenAt, setHiddenAt] = useState(0);
  // A text that was refused is also still pending, until the last edit in it is answered.
  const isRepeat = (item: Unsaved) =>
    item.reason === null &&
    wordsOf(items.get(keyOf({ ...item, reason: "" }))?.texts ?? {}) === wordsOf(item.texts);
  const offers = [...items.values()]
    .filter((each) => shows(each) && wordsOf(each.texts) && !isRepeat(each))
    .sort((one, other) => other.at - one.at);
  if (!offers.length) return null;
  const isOpen = offers.length !== hiddenAt; // A new one opens it again.
  const actions = (some: Unsaved[]) => {
    const all = some.length > 1 ? " all" : "";
    const copy = () =>
      copyText(some.map(({ texts }) => wordsOf(texts)).join("\n\n")).then(
        () => toast("Copied"),
        toastError("The text was not copied"),
      );
    return (
      <div className="actions row">
        <Button look="quiet" onClick={() => discard(some)}>
          Discard{all}
        </Button>
        <Button icon={Copy} onClick={copy}>
          Copy{all}
        </Button>
        {restoring?.(some)}
      </div>
    );
  };
  return (
    <section className="unsaved island" aria-label="Not saved" aria-live="polite">
      <header className="row">
        <h2 className="grows">What you typed was not saved</h2>
        <IconButton
          label={isOpen ? "Hide for now" : "Show"}
          icon={isOpen ? ChevronUp : ChevronDown}
          aria-expanded={isOpen}
          onClick={() => setHiddenAt(isOpen ? offers.length : 0)}
        />
      </header>
      <ul className="plain" hidden={!isOpen}>
        {offers.slice(0, MAX_LISTED).map((each) => (
          <li key={keyOf(each)}>
            <p className="soft">{captionOf(each, namesWorkspace)}</p>
            <pre>{wordsOf(each.texts).slice(0, MAX_SHOWN)}</pre>
            {volatile.has(keyOf(each)) && (
              <small className="problem">The browser has no room to keep it after a reload.</small>
            )}
            {actions([each])}
          </li>
        ))}
      </ul>
      {isOpen && offers.length > 1 && (
        <footer className="row">
          {offers.length > MAX_LISTED && (
            <small className="soft">{(offers.length - MAX_LISTED).toLocaleString()} more</small>
          )}
          {actions(offers)}
        </footer>
      )}
    </section>
  );
}
