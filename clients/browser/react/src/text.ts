"use client";

import { preloadText } from "@canvas-hub/client/core";
import { useCallback, useEffect, useState } from "react";
import { useClient } from "./context.ts";
import { useClientValue } from "./status.ts";
import { useStore } from "./store.ts";
import { bindText, type TextField } from "./text-binding.ts";

// Only a bundle that has `useText` has this line. If it fails, opening a text reports the error.
if ("document" in globalThis) preloadText().catch(() => {});

/** Spread these on an `<input>` or a `<textarea>`. */
export interface TextFieldProps {
  ref(field: TextField | null): void;
  defaultValue: string;
  readOnly: boolean;
}

/** Binds a field to a text in a node's data. Typing, by anyone, causes no render. */
export function useText(id: string, field = "text"): TextFieldProps {
  const client = useClient();
  const mayWrite = useClientValue("status", () => !client.isClosed && client.may("write"));
  const [element, ref] = useState<TextField | null>(null);
  const [isBound, setBound] = useState(false);
  const subscribe = useCallback((notify: () => void) => client.onNode(id, notify), [client, id]);
  const read = () => client.nodes.get(id)?.data[field] ?? "";
  const isText = useStore(subscribe, () => client.nodes.has(id) && typeof read() === "string");
  const [defaultValue] = useState(() => (isText ? String(read()) : ""));

  // The element may have shown another text, and this one may be missing or slow to open.
  useEffect(() => {
    const value = client.nodes.get(id)?.data[field];
    if (element) element.value = typeof value === "string" ? value : "";
  }, [client, id, field, element]);

  useEffect(() => {
    if (!element || !isText) return;
    let [isWanted, unbind] = [true, () => {}];
    client.openText(id, field).then(
      (text) => {
        if (!isWanted) return text.close();
        unbind = bindText(element, text);
        setBound(true);
      },
      (error) => isWanted && console.error(`The text ${field} of ${id} cannot be edited`, error),
    );
    return () => {
      isWanted = false;
      unbind();
      setBound(false);
    };
  }, [client, id, field, element, isText]);

  return { ref, defaultValue, readOnly: !(isBound && mayWrite) };
}
