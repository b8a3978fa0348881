import { type FormEvent, type ReactNode, useState } from "react";
import { errorMessage } from "../hub.ts";
import { Button } from "./Button.tsx";

interface Props {
  verb: string;
  isDestructive?: boolean;
  onSubmit(): Promise<unknown>;
  onCancel?(): void;
  children: ReactNode;
}

/** Its button waits for the work, and a failure shows in place. */
export function Form({ verb, isDestructive, onSubmit, onCancel, children }: Props) {
  const [isBusy, setBusy] = useState(false);
  const [problem, setProblem] = useState("");

  async function submit(event: FormEvent) {
    event.preventDefault();
    if (isBusy) return;
    setBusy(true);
    setProblem("");
    await onSubmit().catch((error) => setProblem(errorMessage(error)));
    setBusy(false);
  }

  return (
    <form className="stack" onSubmit={submit}>
      {children}
      {problem && (
        <p className="problem" role="alert">
          {problem}
        </p>
      )}
      <footer className="row">
        {onCancel && <Button onClick={onCancel}>Cancel</Button>}
        {/* If it were `disabled`, it would lose the focus. */}
        <Button
          type="submit"
          look={isDestructive ? "destructive" : "primary"}
          aria-disabled={isBusy}
        >
          {verb}
        </Button>
      </footer>
    </form>
  );
}

export function Field({ label, children }: { label: string; children: ReactNode }) {
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: the control is among the children.
    <label className="field">
      <span>{label}</span>
      {children}
    </label>
  );
}
