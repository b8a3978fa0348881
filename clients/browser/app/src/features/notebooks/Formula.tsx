import katex from "katex";
import { useLayoutEffect, useRef } from "react";

/** As MathML, which the browser sets with no fonts or styles to load. Faulty TeX stays text. */
export default function Formula({ tex, isBlock }: { tex: string; isBlock: boolean }) {
  const ref = useRef<HTMLSpanElement>(null);
  useLayoutEffect(() => {
    const span = ref.current as HTMLElement;
    try {
      katex.render(tex, span, {
        output: "mathml",
        displayMode: isBlock,
        strict: false,
        maxSize: 20,
      });
    } catch {
      span.textContent = `$${tex}$`;
    }
  }, [tex, isBlock]);
  return <span ref={ref} />;
}
