import type { ReactNode } from "react";
import { errorMessage } from "../hub.ts";
import { Loading } from "../ui/Notice.tsx";

interface Props {
  label: string;
  error?: unknown;
  /** Undefined while they are being read. */
  children: ReactNode[] | undefined;
}

export function Rows({ label, error, children }: Props) {
  if (error) return <p className="problem">{errorMessage(error)}</p>;
  if (!children) return <Loading />;
  if (!children.length) return <p className="soft">There are none.</p>;
  return (
    <div className="sheet-of-rows">
      <ul className="entries plain" aria-label={label}>
        {children}
      </ul>
    </div>
  );
}

interface EntryProps {
  title: string;
  remarks: unknown[];
  icon?: ReactNode;
  children?: ReactNode;
}

export function Entry({ title, remarks, icon, children }: EntryProps) {
  return (
    <li className="row">
      {icon}
      <span className="grows">
        <strong>
          <bdi>{title}</bdi>
        </strong>
        <small className="soft">{remarks.filter(Boolean).join(" · ")}</small>
      </span>
      {children}
    </li>
  );
}
