// A notebook's Markdown, which also has formulas and pictures of its own.

import { createContext, memo, Suspense, useContext } from "react";
import type { Components } from "react-markdown";
import math from "remark-math";
import {
  blobUrl,
  ErrorBoundary,
  isHash,
  loadable,
  mapOf,
  StoredImage,
} from "../../plugin-api/index.ts";
import type { PictureProps } from "../../plugin-api/markdown.ts";
import { PictureLink, SafeMarkdown } from "../../plugin-api/markdown.ts";
import { IMAGE_TYPES, SVG, svgUrl, useText } from "./outputs/content.ts";
import "./outputs/outputs.css";

const Formula = loadable(() => import("./Formula.tsx"));

const MAX_LENGTH = 30_000;
const PLUGINS = [math];
const COMPONENTS: Components = {
  code({ className = "", children, node }) {
    const plain = <code>{children}</code>;
    if (!className.includes("language-math")) return plain;
    const tex = String(children);
    // Jupyter also sets $$…$$ apart where it stands on one line, and the parser does not.
    const { start, end } = node?.position ?? {};
    const marks = (end?.offset ?? 0) - (start?.offset ?? 0) - tex.length;
    return (
      <ErrorBoundary fallback={plain}>
        <Suspense fallback={plain}>
          <Formula tex={tex} isBlock={!className.includes("math-inline") || marks > 2} />
        </Suspense>
      </ErrorBoundary>
    );
  },
};

const Attachments = createContext<unknown>(null);

function Picture({ src = "", alt = "" }: PictureProps) {
  const [, attached] =
    Object.entries(mapOf(useContext(Attachments))).find(([name]) =>
      [name, encodeURI(name)].some((spelling) => src === `attachment:${spelling}`),
    ) ?? [];
  const bundle = mapOf(attached);
  const type = IMAGE_TYPES.find((each) => each in bundle);
  const { blob } = mapOf(type && bundle[type]);
  const { text: svg } = useText(type === SVG ? bundle[type] : null);
  const link = <PictureLink src={src} alt={alt} />;
  if (src.startsWith("data:image/")) return <img src={src} alt={alt} />;
  if (type === SVG) return svg ? <img src={svgUrl(svg)} alt={alt} /> : link;
  return isHash(blob) ? <StoredImage src={blobUrl(blob)} alt={alt} fallback={link} /> : link;
}

export const MarkdownCell = memo(
  ({ text, attachments }: { text: string; attachments?: unknown }) => (
    <div className="markdown prose">
      <Attachments value={attachments}>
        <SafeMarkdown
          text={text.slice(0, MAX_LENGTH)}
          plugins={PLUGINS}
          components={COMPONENTS}
          picture={Picture}
        />
      </Attachments>
      {text.length > MAX_LENGTH && <p className="soft">… The rest is too long to show.</p>}
    </div>
  ),
);
