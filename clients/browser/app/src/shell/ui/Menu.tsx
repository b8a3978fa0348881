import { Check, type LucideIcon } from "lucide-react";
import {
  type KeyboardEvent,
  type ReactNode,
  useId,
  useLayoutEffect,
  useRef,
  useState,
} from "react";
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
  const menu = useRef<HTMLDivElement>(null);
  const [isOpen, setOpen] = useState(false);

  /** Beside its button, and on the screen. It scrolls if it is too long for that. */
  function place() {
    const { left, right, top, bottom } = (button.current as HTMLElement).getBoundingClientRect();
    const { style, offsetWidth } = menu.current as HTMLElement;
    const wanted = left < innerWidth / 2 ? left : right - offsetWidth;
    const isBelow = top < innerHeight * 0.6;
    style.left = `${Math.max(Math.min(wanted, innerWidth - offsetWidth - MARGIN), MARGIN)}px`;
    style.top = isBelow ? `${bottom + MARGIN}px` : "auto";
    style.bottom = isBelow ? "auto" : `${innerHeight - top + MARGIN}px`;
    style.maxHeight = `${(isBelow ? innerHeight - bottom : top) - 2 * MARGIN}px`;
  }
  useLayoutEffect(() => {
    if (isOpen) place();
  });

  return (
    <>
      <IconButton ref={button} label={label} icon={icon} aria-haspopup="menu" popoverTarget={id} />
      <div
        ref={menu}
        id={id}
        popover="auto"
        role="menu"
        aria-label={label}
        className="menu island"
        onBeforeToggle={(event) => event.newState === "open" && setOpen(true)}
        onToggle={(event) => {
          if (event.newState !== "open") return setOpen(false);
          place();
          itemsOf(event.currentTarget)[0]?.focus();
        }}
        onClick={(event) => event.currentTarget.hidePopover()}
        onKeyDown={(event) =>
          event.key === "Tab" ? event.currentTarget.hidePopover() : moveFocus(event)
        }
      >
        {isOpen && children}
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
