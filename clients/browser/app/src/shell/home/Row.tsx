import type { ReactNode } from "react";
import { follow, pageOf } from "../hub.ts";
import { colorFor } from "../ui/colors.ts";

interface Props {
  slug: string;
  title: string;
  note: string;
  remark?: string;
  /** It has changed since the user's last visit. */
  hasNews?: boolean;
  children?: ReactNode;
}

/** A workspace in a list. */
export function Row({ slug, title, note, remark, hasNews, children }: Props) {
  return (
    <li className="row">
      <a className="row grows" href={pageOf(slug)} onClick={follow}>
        <span className="initial" style={{ background: colorFor(slug) }} aria-hidden>
          {[...title][0]?.toUpperCase()}
        </span>
        <span className="grows">
          <strong className="clipped">
            <bdi>{title}</bdi>
          </strong>
          <small className="soft clipped">{remark ? `${slug} · ${remark}` : slug}</small>
        </span>
        {hasNews && (
          <span className="unread-dot" role="img" aria-label="Changed since your visit" />
        )}
        {note && <small className="soft">{note}</small>}
      </a>
      {children}
    </li>
  );
}
