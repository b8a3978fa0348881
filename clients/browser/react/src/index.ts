export { type ChildrenFilter, useChildren, useEdge, useNode, useSelector } from "./canvas.ts";
export { type CommentsState, useComments, useLiveComments } from "./comments.ts";
export { useClient } from "./context.ts";
export { type Other, useOthers } from "./presence.ts";
export { HubProvider, type HubProviderProps } from "./provider.tsx";
export type { Canvas, HubClient, Register } from "./register.ts";
export { type UndoState, useClientEvent, useMay, useStatus, useUndo } from "./status.ts";
export { type TextFieldProps, useText } from "./text.ts";
