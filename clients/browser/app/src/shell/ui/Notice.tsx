import { LoaderCircle, type LucideIcon } from "lucide-react";
import type { ReactNode } from "react";

export function Page({ children }: { children: ReactNode }) {
  return <main className="page">{children}</main>;
}

interface Props {
  icon: LucideIcon;
  title: string;
  actions?: ReactNode;
  children?: ReactNode;
}

/** Stands where there is nothing to show, and says why. */
export function Notice({ icon: Icon, title, actions, children }: Props) {
  return (
    <div className="notice">
      <span className="notice-icon">
        <Icon size={20} />
      </span>
      <h2>{title}</h2>
      <p className="soft">{children}</p>
      {actions && <div className="row">{actions}</div>}
    </div>
  );
}

export function Loading({ children = "Loading…" }: { children?: ReactNode }) {
  return (
    <div className="notice loading soft" role="progressbar" aria-label="Loading">
      <LoaderCircle className="spinning" size={20} />
      {children}
    </div>
  );
}
