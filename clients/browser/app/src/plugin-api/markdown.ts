// Apart from `index.ts`, so that the Markdown parser loads with the first view that needs it.

export {
  MAX_MARKDOWN_LENGTH,
  PictureLink,
  type PictureProps,
  SafeMarkdown,
} from "../shell/text/SafeMarkdown.tsx";
