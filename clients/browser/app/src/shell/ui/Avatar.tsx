import { colorFor } from "./colors.ts";

export function Avatar({ id, name }: { id: string; name: string }) {
  return (
    <span className="person" style={{ background: colorFor(id) }} aria-hidden>
      {[...name][0]?.toUpperCase()}
    </span>
  );
}

/** Nothing for zero. */
export function Count({ count, label }: { count: number; label: string }) {
  if (!count) return null;
  return (
    <span className="count-badge" title={`${count} ${label}`}>
      {count > 99 ? "99+" : count}
    </span>
  );
}
