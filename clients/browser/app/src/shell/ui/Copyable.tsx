import { Copy } from "lucide-react";
import { useRef } from "react";
import { Button } from "./Button.tsx";
import { copyText } from "./copy.ts";
import { toast, toastError } from "./Toasts.tsx";

export function Copyable({ text, label = "Link" }: { text: string; label?: string }) {
  const input = useRef<HTMLInputElement>(null);
  async function copy() {
    input.current?.select();
    await copyText(text);
    toast(`${label} copied`);
  }
  return (
    <div className="row">
      <input
        ref={input}
        className="input"
        aria-label={label}
        readOnly
        value={text}
        onFocus={({ target }) => target.select()}
      />
      <Button icon={Copy} onClick={() => copy().catch(toastError("It was not copied"))}>
        Copy
      </Button>
    </div>
  );
}
