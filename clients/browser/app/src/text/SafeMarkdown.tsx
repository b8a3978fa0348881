import Markdown, { type Components, type Options } from "react-markdown";
import gfm from "remark-gfm";
import "./markdown.css";

/** Parsing takes about a millisecond for each thousand characters, and far more for some. */
export const MAX_RENDERED = 10_000;

const COMPONENTS: Components = {
  a: ({ href, children }) => (
    <a className="nodrag" href={href || undefined} target="_blank" rel="noopener noreferrer">
      {children}
    </a>
  ),
  // A picture from elsewhere would tell its host who is looking.
  img: ({ src, alt }) => (
    <a className="nodrag" href={src || undefined} target="_blank" rel="noopener noreferrer">
      {alt || "Picture"}
    </a>
  ),
};

interface Props {
  text: string;
  plugins?: Options["remarkPlugins"];
  components?: Components;
}

/** HTML stays text. Put it in an element of the class `markdown`. */
export function SafeMarkdown({ text, plugins, components }: Props) {
  return (
    <Markdown
      remarkPlugins={[gfm, ...(plugins ?? [])]}
      components={{ ...components, ...COMPONENTS }}
    >
      {text}
    </Markdown>
  );
}
