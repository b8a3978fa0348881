import { type ComponentProps, type ReactNode, useEffect, useState } from "react";
import { useEditorState } from "../editor/context.ts";

type Props = ComponentProps<"img"> & {
  src: string;
  alt: string;
  fallback?: ReactNode;
  /** When this changes, one that failed is tried afresh. */
  occasion?: string;
};

// A pasted node may arrive just ahead of the right to see its file, and a page's worker may be busy.
const RETRY_AFTER_MS = [400, 2000, 8000];

/** A picture from the hub. One that fails is tried a few more times, and again after an outage. */
export function StoredImage({ src, alt, fallback, occasion = "", ...rest }: Props) {
  const of = src + occasion;
  const [failed, setFailed] = useState({ of, count: 0, isWaiting: false });
  const { count, isWaiting } = failed.of === of ? failed : { count: 0, isWaiting: false };
  const isOffline = useEditorState((state) => isWaiting && state.status === "offline");
  useEffect(() => {
    const delay = RETRY_AFTER_MS[count - 1];
    if (!isWaiting || isOffline || delay === undefined) return;
    const timer = setTimeout(() => setFailed({ of, count, isWaiting: false }), delay);
    return () => clearTimeout(timer);
  }, [of, count, isWaiting, isOffline]);
  if (isWaiting) return fallback;
  return (
    <img
      {...rest}
      src={src}
      alt={alt}
      draggable={false}
      onError={() => setFailed({ of, count: count + 1, isWaiting: true })}
    />
  );
}
