import type { ComponentType } from "react";
import Markdown, { type Components, defaultUrlTransform, type Options } from "react-markdown";
import gfm from "remark-gfm";
import "./markdown.css";

/** Parsing takes about a millisecond for each thousand characters, and far more for some. */
export const MAX_MARKDOWN_LENGTH = 10_000;

export interface PictureProps {
  /** As it was written, and not checked. */
  src?: string;
  alt?: string;
}

const COMPONENTS: Components = {
  a: ({ href, children }) => (
    <a className="nodrag" href={href || undefined} target="_blank" rel="noopener noreferrer">
      {children}
    </a>
  ),
};

/** A picture from elsewhere would tell its host who is looking. */
export function PictureLink({ src = "", alt }: PictureProps) {
  const href = defaultUrlTransform(src) || undefined;
  return (
    <a className="nodrag" href={href} target="_blank" rel="noopener noreferrer">
      {alt || "Picture"}
    </a>
  );
}

const checked: Options["urlTransform"] = (url, key) =>
  key === "src" ? url : defaultUrlTransform(url);

interface Props {
  text: string;
  plugins?: Options["remarkPlugins"];
  components?: Components;
  picture?: ComponentType<PictureProps>;
}

/** HTML stays text. Put it in an element of the class `markdown`. */
export function SafeMarkdown({ text, plugins, components, picture = PictureLink }: Props) {
  return (
    <Markdown
      urlTransform={checked}
      remarkPlugins={[gfm, ...(plugins ?? [])]}
      components={{ ...components, ...COMPONENTS, img: picture }}
    >
      {text}
    </Markdown>
  );
}
