import { Check, type LucideIcon } from "lucide-react";
import { type KeyboardEvent, type ReactNode, useId, useRef, useState } from "react";
import { IconButton } from "./Button.tsx";

const MARGIN = 8;

export function Menu({
  label,
  icon,
  children,
}: {
  label: string;
  icon: LucideIcon;
  children: ReactNode;
}) {
  const id = useId();
  const button = useRef<HTMLButtonElement>(null);
  const [place, setPlace] = useState<object | null>(null);

  function open() {
    const { left, right, top, bottom } = (button.current as HTMLElement).getBoundingClientRect();
    setPlace({
      ...(left < innerWidth / 2 ? { left } : { right: innerWidth - right }),
      ...(top < innerHeight * 0.6
        ? { top: bottom + MARGIN }
        : { bottom: innerHeight - top + MARGIN }),
    });
  }

  return (
    <>
      <IconButton ref={button} label={label} icon={icon} aria-haspopup="menu" popoverTarget={id} />
      <div
        id={id}
        popover="auto"
        role="menu"
        aria-label={label}
        className="menu island"
        style={place ?? undefined}
        onBeforeToggle={(event) => event.newState === "open" && open()}
        onToggle={(event) =>
          event.newState === "open" ? itemsOf(event.currentTarget)[0]?.focus() : setPlace(null)
        }
        onClick={(event) => event.currentTarget.hidePopover()}
        onKeyDown={moveFocus}
      >
        {place && children}
      </div>
    </>
  );
}

function itemsOf(menu: HTMLElement): HTMLElement[] {
  return [...menu.querySelectorAll<HTMLElement>(".item:not(:disabled)")];
}

export function moveFocus(event: KeyboardEvent<HTMLElement>): void {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const items = itemsOf(event.currentTarget);
  items.at((items.indexOf(document.activeElement as HTMLElement) + step) % items.length)?.focus();
}

interface ItemProps {
  icon: LucideIcon;
  hint?: string;
  isChecked?: boolean;
  isDanger?: boolean;
  disabled?: boolean;
  onClick(): void;
  children: ReactNode;
}

export function MenuItem({ icon: Icon, hint, isChecked, isDanger, children, ...rest }: ItemProps) {
  const role =
    isChecked === undefined
      ? { role: "menuitem" }
      : { role: "menuitemradio", "aria-checked": isChecked };
  return (
    <button type="button" className={`item ${isDanger ? "danger" : ""}`} {...role} {...rest}>
      <Icon size={16} />
      <span className="grows">{children}</span>
      {hint && <kbd aria-hidden>{hint}</kbd>}
      {isChecked && <Check size={16} />}
    </button>
  );
}
