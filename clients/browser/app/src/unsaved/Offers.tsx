import { Copy } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "../ui/Button.tsx";
import { copyText } from "../ui/copy.ts";
import { failure, toast } from "../ui/Toasts.tsx";
import { wordsOf } from "./content.ts";
import { forget, keyOf, type Unsaved, useUnsaved } from "./store.ts";
import "./unsaved.css";

interface Props {
  shows(item: Unsaved): boolean;
  /** Says which workspace each is from. */
  namesWorkspace?: boolean;
  /** The button that puts these back on the canvas. */
  restoring?(items: Unsaved[]): ReactNode;
}

const MAX_LISTED = 20;
const MAX_SHOWN = 5000;

function discard(items: Unsaved[]): void {
  forget(items.flatMap((each) => [each, { ...each, reason: null }]));
}

/** Typed content that was not saved. Each stays until it is restored or discarded. */
export function Offers({ shows, namesWorkspace, restoring }: Props) {
  const { items, volatile } = useUnsaved();
  // A text that was refused is also still pending, until the last edit in it is answered.
  const isRepeat = (item: Unsaved) =>
    item.reason === null &&
    wordsOf(items.get(keyOf({ ...item, reason: "" }))?.texts ?? {}) === wordsOf(item.texts);
  const offers = [...items.values()]
    .filter((each) => shows(each) && wordsOf(each.texts) && !isRepeat(each))
    .sort((one, other) => other.at - one.at);
  if (!offers.length) return null;
  const actions = (some: Unsaved[]) => {
    const all = some.length > 1 ? " all" : "";
    const copy = () =>
      copyText(some.map(({ texts }) => wordsOf(texts)).join("\n\n")).then(
        () => toast("Copied"),
        failure("It was not copied"),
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
      <h2>What you typed was not saved</h2>
      <ul className="plain">
        {offers.slice(0, MAX_LISTED).map((each) => (
          <li key={keyOf(each)}>
            <p className="soft">
              {each.name && <strong>{each.name}</strong>}
              {namesWorkspace && ` in ${each.workspace}`}
              {(each.name || namesWorkspace) && " · "}
              {each.reason ?? "It has not reached the hub."}
            </p>
            <pre>{wordsOf(each.texts).slice(0, MAX_SHOWN)}</pre>
            {volatile.has(keyOf(each)) && (
              <small className="problem">The browser has no room to keep it after a reload.</small>
            )}
            {actions([each])}
          </li>
        ))}
      </ul>
      {offers.length > 1 && (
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
