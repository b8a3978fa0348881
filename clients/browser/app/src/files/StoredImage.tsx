import { type ComponentProps, type ReactNode, useEffect, useState } from "react";
import { useEditorState } from "../canvas/context.ts";

type Props = ComponentProps<"img"> & { src: string; alt: string; fallback?: ReactNode };

// A pasted node may arrive just ahead of the right to see its file, and a page's worker may be busy.
const RETRY_AFTER_MS = [400, 2000, 8000];

/** A picture from the hub. One that fails is tried a few more times, and again after an outage. */
export function StoredImage({ src, alt, fallback, ...rest }: Props) {
  const [failed, setFailed] = useState({ src, count: 0, isWaiting: false });
  const { count, isWaiting } = failed.src === src ? failed : { count: 0, isWaiting: false };
  const isOffline = useEditorState((state) => isWaiting && state.status === "offline");
  useEffect(() => {
    const delay = RETRY_AFTER_MS[count - 1];
    if (!isWaiting || isOffline || delay === undefined) return;
    const timer = setTimeout(() => setFailed({ src, count, isWaiting: false }), delay);
    return () => clearTimeout(timer);
  }, [src, count, isWaiting, isOffline]);
  if (isWaiting) return fallback;
  return (
    <img
      {...rest}
      src={src}
      alt={alt}
      draggable={false}
      onError={() => setFailed({ src, count: count + 1, isWaiting: true })}
    />
  );
}
