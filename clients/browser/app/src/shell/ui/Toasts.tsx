import { CircleAlert, CircleCheck, X } from "lucide-react";
import { useLayoutEffect, useRef } from "react";
import { create } from "zustand";
import { errorMessage } from "../hub.ts";
import { IconButton } from "./Button.tsx";

interface Toast {
  title: string;
  detail?: string;
  isError?: boolean;
}

const MAX_SHOWN = 3;
const SHOWN_MS = 3500;
const ERROR_SHOWN_MS = 9000;

const useToasts = create<{ shown: Toast[] }>(() => ({ shown: [] }));

function dismiss(gone: Toast): void {
  useToasts.setState(({ shown }) => ({ shown: shown.filter((each) => each !== gone) }));
}

export function toast(title: string, more: Omit<Toast, "title"> = {}): void {
  const added = { title, ...more };
  const others = useToasts.getState().shown.filter((each) => each.title !== title);
  useToasts.setState({ shown: [...others, added].slice(-MAX_SHOWN) });
  setTimeout(dismiss, added.isError ? ERROR_SHOWN_MS : SHOWN_MS, added);
}

/** For a promise's `catch`. */
export function toastError(title: string): (error: unknown) => void {
  return (error) => toast(title, { detail: errorMessage(error), isError: true });
}

export function Toasts() {
  const { shown } = useToasts();
  const ref = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    // Shown afresh, it rises above any dialog that has opened since.
    ref.current?.togglePopover(false);
    ref.current?.togglePopover(shown.length > 0);
  }, [shown]);
  return (
    <div ref={ref} className="toasts" popover="manual">
      {shown.map((each) => (
        <div
          key={each.title}
          role="alert"
          className={`toast island row ${each.isError ? "failed" : ""}`}
        >
          {each.isError ? <CircleAlert size={16} /> : <CircleCheck size={16} />}
          <div className="grows">
            <strong>{each.title}</strong>
            <p className="soft">{each.detail}</p>
          </div>
          <IconButton label="Dismiss" icon={X} onClick={() => dismiss(each)} />
        </div>
      ))}
    </div>
  );
}
