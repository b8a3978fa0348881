import { X } from "lucide-react";
import { type ReactNode, useLayoutEffect, useRef } from "react";
import { IconButton } from "./Button.tsx";

interface Props {
  title: string;
  size?: "medium" | "wide";
  /** Without a heading or padding. */
  isBare?: boolean;
  onClose(): void;
  children: ReactNode;
}

/** Open for as long as it is rendered. Its first input gets the focus, and that stays inside. */
export function Dialog({ title, size, isBare, onClose, children }: Props) {
  const ref = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = ref.current as HTMLDialogElement;
    dialog.showModal();
    (dialog.querySelector("input") ?? dialog).focus();
    // A control that goes away or is disabled drops the focus on the page behind.
    const observer = new MutationObserver(() => {
      const focused = document.activeElement;
      if (!focused?.closest("dialog") || focused.matches(":disabled")) dialog.focus();
    });
    observer.observe(dialog, { subtree: true, childList: true, attributeFilter: ["disabled"] });
    return () => {
      observer.disconnect();
      dialog.close(); // Which gives the focus back.
    };
  }, []);
  return (
    <dialog
      ref={ref}
      className={`dialog island nokey ${size ?? ""}`}
      aria-label={title}
      tabIndex={-1}
      onCancel={onClose}
      onPointerDown={(event) => event.target === ref.current && onClose()}
    >
      {isBare ? (
        children
      ) : (
        <>
          <header className="row">
            <h2 className="grows clipped">{title}</h2>
            <IconButton label="Close" icon={X} onClick={onClose} />
          </header>
          <div className="body">{children}</div>
        </>
      )}
    </dialog>
  );
}
