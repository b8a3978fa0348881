import { Suspense, useContext } from "react";
import { StaticRenderContext } from "../editor/context.ts";
import { loadable } from "../ui/loadable.ts";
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
  if (useContext(StaticRenderContext)) return plain;
  return (
    <Suspense fallback={plain}>
      <CodeBox {...props} />
    </Suspense>
  );
}
