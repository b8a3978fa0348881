// The parts of the shell that plugins build with. A feature imports them from `index.ts`, and a
// module finds them on its `api`. docs/reference/plugin-api.md lists each.

export {
  addNodeCommand,
  onlySelected,
  recolor,
  removeSelection,
  reverseEdge,
} from "../shell/actions/edits.ts";
export { canExport } from "../shell/actions/exporting.ts";
export { formatKeys } from "../shell/actions/keys.ts";
export { Anchor, edgeEndAt } from "../shell/canvas/Anchor.tsx";
export { openMenu } from "../shell/canvas/ContextMenu.tsx";
export { trackDrag } from "../shell/canvas/drag.ts";
export { FoldButton } from "../shell/canvas/FoldButton.tsx";
export { InlineLabel, InlineText } from "../shell/canvas/InlineText.tsx";
export { showDialog } from "../shell/dialogs/PluginDialogs.tsx";
export { READABLE_ZOOM } from "../shell/editor/camera.ts";
export {
  StaticRenderContext,
  useEdge,
  useEditor,
  useEditorState,
  useNode,
  useNodesOf,
  useVersion,
} from "../shell/editor/context.ts";
export type { Editor } from "../shell/editor/editor.ts";
export {
  boundsOf,
  centerOf,
  freeRectBelow,
  overlap,
  type Point,
  padded,
  type Rect,
} from "../shell/editor/geometry.ts";
export { copyLink, goToNode, onLink } from "../shell/editor/links.ts";
export { CARD, type NodeTraits, nameOf } from "../shell/editor/nodeTraits.ts";
export { perEditor } from "../shell/editor/perEditor.ts";
export type { Collaborator, EditorState } from "../shell/editor/state.ts";
export { reportSkipped } from "../shell/editor/undo.ts";
export { blobHashOf, blobUrl, downloadFile, saveFile } from "../shell/files/blobs.ts";
export { StoredImage } from "../shell/files/StoredImage.tsx";
export { addFiles, chooseFiles } from "../shell/files/uploadQueue.ts";
export { errorMessage, HUB_URL, onHubSignal } from "../shell/hub.ts";
export { InboxList, useInbox } from "../shell/people/Inbox.tsx";
export { nameOfActor } from "../shell/people/names.ts";
export { usePreferences } from "../shell/preferences.ts";
export { type Action, isAllowed, type Shortcut } from "../shell/registry/actions.ts";
export { canComment, commenter, type PagePinsProps } from "../shell/registry/commenter.ts";
export { isEnabled, whyDisabled } from "../shell/registry/extensions.ts";
export type { DroppedFile, FileDrop, Size } from "../shell/registry/fileDrops.ts";
export type { EdgeStyle, EdgeStyler, PasteHandler } from "../shell/registry/hooks.ts";
export {
  type NodeTool,
  type NodeType,
  type NodeViewProps,
  typeOf,
} from "../shell/registry/nodeTypes.ts";
export type { PanelType } from "../shell/registry/panels.ts";
export { CheckBadge, describeCheck } from "../shell/sources/CheckBadge.tsx";
export { type Check, type CheckSubject, isStoredColumn, isWrong } from "../shell/sources/checks.ts";
export { SourceChip } from "../shell/sources/SourceChip.tsx";
export {
  isSlug,
  type SourceViewer,
  showSource,
  sourceClickHandlers,
  sourceIn,
  sourceViewer,
} from "../shell/sources/sources.ts";
export { TraceButton } from "../shell/sources/TraceButton.tsx";
export { useCheck } from "../shell/sources/useCheck.ts";
export { Code, PlainCode } from "../shell/text/Code.tsx";
export { mergeApart } from "../shell/text/changes.ts";
export { SharedField } from "../shell/text/SharedField.tsx";
export { copiedText, formatTsv, pastedRows } from "../shell/tsv.ts";
export { Avatar, Count } from "../shell/ui/Avatar.tsx";
export { Button, IconButton } from "../shell/ui/Button.tsx";
export { COLORS, colorFor } from "../shell/ui/colors.ts";
export { copyText } from "../shell/ui/copy.ts";
export { Dialog } from "../shell/ui/Dialog.tsx";
export { Draft, type DraftProps, useDraft } from "../shell/ui/Draft.tsx";
export { ErrorBoundary } from "../shell/ui/ErrorBoundary.tsx";
export { Field, Form } from "../shell/ui/Form.tsx";
export {
  firstLineOf,
  formatAgo,
  formatCount,
  formatDate,
  formatDuration,
  formatQuantity,
  formatSize,
  textOf,
} from "../shell/ui/format.ts";
export { Select } from "../shell/ui/Inputs.tsx";
export { loadable } from "../shell/ui/loadable.ts";
export { Menu, MenuItem, moveFocus } from "../shell/ui/Menu.tsx";
export { Loading, Notice } from "../shell/ui/Notice.tsx";
export { svgIcon } from "../shell/ui/svgIcon.ts";
export { toast, toastError } from "../shell/ui/Toasts.tsx";
export { type Merge, useDraftText } from "../shell/ui/useDraftText.ts";
export { useRequest } from "../shell/ui/useRequest.ts";
export {
  entryOf,
  freeName,
  isBlank,
  isHash,
  isMap,
  listOf,
  mapOf,
  parseExactNumber,
  parseJson,
  withEntry,
} from "../shell/values.ts";
