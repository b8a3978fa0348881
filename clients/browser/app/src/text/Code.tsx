import { Suspense, useContext } from "react";
import { StillContext } from "../canvas/context.ts";
import { loadable } from "../nodes/loadable.ts";
import type { CodeBoxProps } from "./CodeBox.tsx";
import "./text.css";

const CodeBox = loadable(() => import("./CodeBox.tsx"));

const MAX_PLAIN = 20_000;

/** Stands in while the highlighting loads. */
export function PlainCode({ value, className = "" }: Pick<CodeBoxProps, "value" | "className">) {
  return (
    <div className={`shared-text code still ${className}`}>{value.slice(0, MAX_PLAIN) || " "}</div>
  );
}

export function Code(props: CodeBoxProps) {
  const plain = <PlainCode {...props} />;
  if (useContext(StillContext)) return plain;
  return (
    <Suspense fallback={plain}>
      <CodeBox {...props} />
    </Suspense>
  );
}
