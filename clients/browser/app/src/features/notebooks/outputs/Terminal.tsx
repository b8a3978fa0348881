// Text as a terminal would show it: in colours, and with what was written over gone.

import Anser from "anser";
import { type CSSProperties, memo } from "react";
import { formatCount } from "../../../plugin-api/index.ts";

const MAX_END = 25_000;
const MAX_SPANS = 5000;

/** A progress bar goes back to the start of its line, or back by a character. */
function overwritten(line: string): string {
  if (!line.includes("\r") && !line.includes("\b")) return line;
  let shown = "";
  for (const pass of line.split("\r")) {
    const kept: string[] = [];
    for (const each of pass) each === "\b" ? kept.pop() : kept.push(each);
    const text = kept.join("");
    // With colours in it, a length says nothing of how much it covers.
    shown = text && (text + shown).includes("\x1b") ? text : text + shown.slice(text.length);
  }
  return shown;
}

function Colored({ text }: { text: string }) {
  const spans = Anser.ansiToJson(text, { remove_empty: true });
  if (spans.length > MAX_SPANS) return spans.map(({ content }) => content).join("");
  return spans.map(({ content, fg, bg, decorations }, at) => {
    const classes = [fg && "inked", bg && "marked", ...decorations].filter(Boolean);
    const style = { "--fg": fg && `rgb(${fg})`, "--bg": bg && `rgb(${bg})` } as CSSProperties;
    return (
      <span key={at} className={classes.join(" ")} style={style}>
        {content}
      </span>
    );
  });
}

export const Terminal = memo(({ text, className = "" }: { text: string; className?: string }) => {
  const shown = text.split("\n").map(overwritten).join("\n").replace(/\n$/, "");
  const skipped = shown.length - 2 * MAX_END;
  return (
    <div className={`terminal ${className}`}>
      <pre>
        <Colored text={skipped > 0 ? shown.slice(0, MAX_END) : shown} />
        {skipped > 0 && (
          <>
            <span className="gap soft">… {formatCount(skipped, "character")} left out …</span>
            <Colored text={shown.slice(-MAX_END)} />
          </>
        )}
      </pre>
    </div>
  );
});
