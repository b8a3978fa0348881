// Generated from protocol/schema/hub.v1.json by scripts/schema.

export type Definition =
  | Ack
  | AddEdge
  | AddEdit
  | AddNode
  | Auth
  | BatchMember
  | BatchPayload
  | CallAborted
  | CallCompleted
  | CallCredit
  | CallError
  | CallRequested
  | CallResponded
  | CanvasCommand
  | CanvasEvent
  | Checkpoint
  | ClearCanvas
  | Clearing
  | ClientFrame
  | CloseCode
  | DataChange
  | DefaultEdit
  | DeltaStep
  | Depths
  | DiscardEdit
  | Edge
  | EdgeUpdate
  | EditText
  | EditsPayload
  | Envelope
  | Error
  | ErrorCode
  | Event
  | Heartbeat
  | Hello
  | HubFrame
  | IdentifyEdit
  | Identity
  | IncrementEdit
  | InsertEdit
  | Limits
  | MergeEdit
  | MoveEdit
  | MoveNode
  | NamedPoint
  | NoChange
  | Node
  | NodePlace
  | NodePosition
  | NodeRemoval
  | NodeSize
  | NodeUpdate
  | Patch
  | Ping
  | Presence
  | RedactedItem
  | Redo
  | Reject
  | Removal
  | RemoveEdge
  | RemoveEdit
  | RemoveNode
  | Renewed
  | ReparentNode
  | ReplaceText
  | Resending
  | ResizeNode
  | Resume
  | Resync
  | Reversal
  | SendSignal
  | SetEdit
  | SetPresence
  | Signal
  | Skipped
  | Snapshot
  | SourceRef
  | SpliceText
  | Submit
  | TableCell
  | TestEdit
  | TextEdit
  | Undo
  | UpdateEdge
  | UpdateNode
  | Welcome
  | Who
  | WorkspaceMeta
  | YjsChange;
export type CanvasCommand =
  | {
      name: "add_node";
      payload: AddNode;
    }
  | {
      name: "move_node";
      payload: MoveNode;
    }
  | {
      name: "resize_node";
      payload: ResizeNode;
    }
  | {
      name: "update_node";
      payload: UpdateNode;
    }
  | {
      name: "edit_data";
      payload: EditsPayload;
    }
  | {
      name: "reparent_node";
      payload: ReparentNode;
    }
  | {
      name: "remove_node";
      payload: RemoveNode;
    }
  | {
      name: "add_edge";
      payload: AddEdge;
    }
  | {
      name: "update_edge";
      payload: UpdateEdge;
    }
  | {
      name: "edit_edge_data";
      payload: EditsPayload;
    }
  | {
      name: "remove_edge";
      payload: RemoveEdge;
    }
  | {
      name: "clear_canvas";
      payload: ClearCanvas;
    }
  | {
      name: "checkpoint";
      payload: Checkpoint;
    }
  | {
      name: "edit_text";
      payload: EditText;
    }
  | {
      name: "splice_text";
      payload: SpliceText;
    }
  | {
      name: "replace_text";
      payload: ReplaceText;
    }
  | {
      name: "undo";
      payload: Undo;
    }
  | {
      name: "redo";
      payload: Redo;
    }
  | {
      name: "batch";
      payload: BatchPayload;
    };
export type CanvasEvent =
  | {
      type: "NodeAdded";
      payload: Node;
    }
  | {
      type: "NodeRemoved";
      payload: NodeRemoval;
    }
  | {
      type: "NodeMoved";
      payload: NodePosition;
    }
  | {
      type: "NodeResized";
      payload: NodeSize;
    }
  | {
      type: "NodeUpdated";
      payload: NodeUpdate;
    }
  | {
      type: "NodeReparented";
      payload: NodePlace;
    }
  | {
      type: "EdgeAdded";
      payload: Edge;
    }
  | {
      type: "EdgeRemoved";
      payload: Removal;
    }
  | {
      type: "EdgeUpdated";
      payload: EdgeUpdate;
    }
  | {
      type: "CanvasCleared";
      payload: Clearing;
    }
  | {
      type: "CanvasSnapshot";
      payload: NamedPoint;
    }
  | {
      type: "TextEdited";
      payload: TextEdit;
    }
  | {
      type: "DataEdited";
      payload: DataChange;
    }
  | {
      type: "YjsUpdated";
      payload: YjsChange;
    }
  | {
      type: "ReversalSkipped";
      payload: NoChange;
    };
export type ClientFrame =
  | Hello
  | Submit
  | Resending
  | Resync
  | SetPresence
  | SendSignal
  | Auth
  | Ping
  | CallRequested
  | CallResponded
  | CallCompleted
  | CallAborted
  | CallError
  | CallCredit;
export type CloseCode =
  1011 | 1012 | 4000 | 4001 | 4002 | 4003 | 4400 | 4401 | 4402 | 4403 | 4404 | 4413 | 4422;
export type ErrorCode =
  | "ABORTED"
  | "ACCESS_DENIED"
  | "BAD_FRAME"
  | "BLOB_NOT_FOUND"
  | "CALL_NOT_FOUND"
  | "COMMENT_NOT_FOUND"
  | "DEPENDENCY_CYCLE"
  | "DOCUMENT_NOT_FOUND"
  | "DOCUMENT_NOT_READY"
  | "EDGE_EXISTS"
  | "EDGE_NOT_FOUND"
  | "EXECUTION_ERROR"
  | "EXTRA_MISSING"
  | "HELLO_TIMEOUT"
  | "IDEMPOTENCY_CONFLICT"
  | "ILLEGAL_TRANSITION"
  | "INGEST_FAILED"
  | "INTERNAL_ERROR"
  | "INVALID_FILE"
  | "INVALID_SLUG"
  | "INVALID_SOURCE_REF"
  | "INVITATION_INVALID"
  | "ITEM_EXISTS"
  | "KERNEL_UNAVAILABLE"
  | "LIMIT_EXCEEDED"
  | "MODEL_FAILED"
  | "NODE_EXISTS"
  | "NODE_NOT_FOUND"
  | "NOTHING_TO_UNDO"
  | "OPERATION_CONFLICT"
  | "OPERATION_NOT_FOUND"
  | "OUT_OF_ORDER"
  | "OVERTAKEN"
  | "PARENT_CYCLE"
  | "PASSWORD_REQUIRED"
  | "PATH_NOT_FOUND"
  | "PATH_TAKEN"
  | "PERSON_NOT_FOUND"
  | "PRECONDITION_FAILED"
  | "RATE_LIMITED"
  | "REFUSED"
  | "REQUEST_EXISTS"
  | "RUN_NOT_FOUND"
  | "RUN_NOT_PAUSED"
  | "SHUTTING_DOWN"
  | "SIGN_IN_FAILED"
  | "SIMULATION_FAILED"
  | "SLOW_READER"
  | "SPOKE_DISCONNECTED"
  | "STORAGE_UNAVAILABLE"
  | "TEXT_OUT_OF_SYNC"
  | "TIMEOUT"
  | "TOKEN_EXPIRED"
  | "TOKEN_NOT_FOUND"
  | "TOKEN_REVOKED"
  | "UNAUTHENTICATED"
  | "UNKNOWN_COMMAND"
  | "UNKNOWN_ERROR"
  | "USERNAME_TAKEN"
  | "VALIDATION_ERROR"
  | "VERSION_CONFLICT"
  | "VERSION_NOT_FOUND"
  | "WEBHOOK_NOT_FOUND"
  | "WORKFLOW_FAILED"
  | "WORKFLOW_INVALID"
  | "WORKFLOW_NOT_FOUND"
  | "WORKSPACE_DAMAGED"
  | "WORKSPACE_EXISTS"
  | "WORKSPACE_NOT_FOUND"
  | "WRONG_PASSWORD";
export type HubFrame =
  | Welcome
  | Snapshot
  | Patch
  | Ack
  | Reject
  | Presence
  | Signal
  | Heartbeat
  | Renewed
  | Error
  | CallRequested
  | CallResponded
  | CallCompleted
  | CallAborted
  | CallError
  | CallCredit;

export interface Ack {
  type: "ack";
  id: string;
  version: number;
  duplicate: boolean;
}
export interface AddEdge {
  id: string;
  source: string;
  target: string;
  label?: string | null;
  edge_type?: ("anchored" | "floating") | null;
  source_handle?: string | null;
  target_handle?: string | null;
  data?: {
    [k: string]: unknown;
  } | null;
}
export interface AddEdit {
  op: "add";
  value: unknown;
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface AddNode {
  id: string;
  node_type?: string | null;
  label?: string | null;
  x?: number | null;
  y?: number | null;
  width?: number | null;
  height?: number | null;
  parent?: string | null;
  data?: {
    [k: string]: unknown;
  } | null;
}
export interface Auth {
  type: "auth";
  token: string;
}
export interface BatchMember {
  name: string;
  payload?: {
    [k: string]: unknown;
  };
}
export interface BatchPayload {
  commands: BatchMember[];
}
export interface CallAborted {
  type: "call.aborted";
  requestId: string;
  reason?: string | null;
}
export interface CallCompleted {
  type: "call.completed";
  requestId: string;
}
export interface CallCredit {
  type: "call.credit";
  requestId: string;
  count: number;
}
export interface CallError {
  type: "call.error";
  requestId: string;
  code: string;
  message: string;
  details?: unknown;
}
export interface CallRequested {
  type: "call.requested";
  requestId: string;
  operationId: string;
  input?: unknown;
  parentRequestId?: string | null;
  deadline?: number | null;
  idleTimeout?: number | null;
  idempotencyKey?: string | null;
  window?: number | null;
  identity?: Identity | null;
}
export interface Identity {
  id: string;
  scopes?: string[];
  resources?: {
    [k: string]: string[];
  };
}
export interface CallResponded {
  type: "call.responded";
  requestId: string;
  output: Envelope;
}
export interface Envelope {
  data: unknown;
  meta?: {
    [k: string]: unknown;
  };
}
export interface MoveNode {
  id: string;
  x: number;
  y: number;
}
export interface ResizeNode {
  id: string;
  width: number;
  height: number;
}
export interface UpdateNode {
  id: string;
  label?: string | null;
  data?: {
    [k: string]: unknown;
  } | null;
  label_base?: string | null;
}
export interface EditsPayload {
  id: string;
  edits: (
    | SetEdit
    | RemoveEdit
    | InsertEdit
    | MoveEdit
    | IncrementEdit
    | AddEdit
    | DiscardEdit
    | TestEdit
    | DefaultEdit
    | IdentifyEdit
    | MergeEdit
  )[];
}
export interface SetEdit {
  op: "set";
  value: unknown;
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface RemoveEdit {
  op: "remove";
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface InsertEdit {
  op: "insert";
  value: unknown;
  after?: string | number | null;
  before?: string | number | null;
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface MoveEdit {
  op: "move";
  after?: string | number | null;
  before?: string | number | null;
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface IncrementEdit {
  op: "increment";
  by: number;
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface DiscardEdit {
  op: "discard";
  value: unknown;
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface TestEdit {
  op: "test";
  value: unknown;
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface DefaultEdit {
  op: "default";
  value: unknown;
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface IdentifyEdit {
  op: "identify";
  by: string;
  /**
   * @minItems 1
   */
  path: (string | number)[];
}
export interface MergeEdit {
  op: "merge";
  path: (string | number)[];
  value: unknown;
  base?: unknown;
  text?: boolean | null;
}
export interface ReparentNode {
  id: string;
  parent: string | null;
  x?: number | null;
  y?: number | null;
}
export interface RemoveNode {
  id: string;
  recursive?: boolean | null;
  reason?: string | null;
}
export interface UpdateEdge {
  id: string;
  label?: string | null;
  edge_type?: ("anchored" | "floating") | null;
  data?: {
    [k: string]: unknown;
  } | null;
  label_base?: string | null;
}
export interface RemoveEdge {
  id: string;
}
export interface ClearCanvas {}
export interface Checkpoint {
  name: string;
}
export interface EditText {
  id: string;
  field: string;
  update: string;
  seed?: string | null;
}
export interface SpliceText {
  id: string;
  field?: string | null;
  start?: number | null;
  end?: number | null;
  text?: string | null;
  base?: string | null;
}
export interface ReplaceText {
  id: string;
  field?: string | null;
  text: string;
  base?: string | null;
}
export interface Undo {
  step?: string[] | null;
}
export interface Redo {
  step?: string[] | null;
}
export interface Node {
  id: string;
  node_type?: string;
  label?: string;
  x?: number;
  y?: number;
  width?: number | null;
  height?: number | null;
  parent?: string | null;
  data?: {
    [k: string]: unknown;
  };
}
export interface NodeRemoval {
  id: string;
  reason?: string;
}
export interface NodePosition {
  id: string;
  x: number;
  y: number;
}
export interface NodeSize {
  height: number | null;
  id: string;
  width: number | null;
}
export interface NodeUpdate {
  data?: {
    [k: string]: unknown;
  };
  id: string;
  label?: string;
  merged?: boolean;
}
export interface NodePlace {
  id: string;
  parent: string | null;
  x: number;
  y: number;
}
export interface Edge {
  id: string;
  source: string;
  target: string;
  label?: string;
  edge_type?: "anchored" | "floating";
  source_handle?: string | null;
  target_handle?: string | null;
  data?: {
    [k: string]: unknown;
  };
}
export interface Removal {
  id: string;
}
export interface EdgeUpdate {
  data?: {
    [k: string]: unknown;
  };
  edge_type?: "anchored" | "floating";
  id: string;
  label?: string;
  merged?: boolean;
}
export interface Clearing {}
export interface NamedPoint {
  name: string;
}
export interface TextEdit {
  delta: DeltaStep[];
  field: string;
  id: string;
  update?: string;
}
export interface DeltaStep {
  delete?: number;
  insert?: string;
  retain?: number;
}
export interface DataChange {
  edge?: string;
  edits: {
    [k: string]: unknown;
  }[];
  id?: string;
}
export interface YjsChange {
  field: string;
  id: string;
  update?: string;
  whole?: boolean;
}
export interface NoChange {}
export interface Hello {
  type: "hello";
  token?: string | null;
  create?: boolean | null;
  name?: string | null;
  resume?: Resume | null;
  texts?: boolean | null;
  edits?: boolean | null;
  stack?: string | null;
  depths?: boolean | null;
  saved_version?: number | null;
}
export interface Resume {
  version: number;
  event_id?: string | null;
  ts?: number | null;
}
export interface Submit {
  type: "command";
  id: string;
  name: string;
  payload?: {
    [k: string]: unknown;
  } | null;
  expected_version?: number | null;
  round?: number | null;
  ack?: boolean | null;
  series?: string | null;
  stack?: string | null;
  undoable?: boolean | null;
}
export interface Resending {
  type: "resending";
  /**
   * @maxItems 4096
   */
  ids: string[];
  since: number;
}
export interface Resync {
  type: "resync";
}
export interface SetPresence {
  type: "presence";
  state: {
    [k: string]: unknown;
  } | null;
}
export interface SendSignal {
  type: "signal";
  name: string;
  payload?: unknown;
  key?: string | null;
}
export interface Ping {
  type: "ping";
}
export interface Depths {
  undo: number;
  redo: number;
}
export interface Error {
  type: "error";
  code: string;
  message: string;
  details?: {
    [k: string]: unknown;
  } | null;
}
export interface Event {
  id: string;
  ts: number;
  version: number;
  workspace_id: string;
  type: string;
  payload: {
    [k: string]: unknown;
  };
  causation_id: string | null;
  actor: string;
  series?: string | null;
  reversal?: Reversal | null;
  stack?: string | null;
  undoable?: boolean;
}
export interface Reversal {
  kind: "redo" | "restore" | "revert" | "undo";
  version: number;
  skipped: Skipped[];
  skipped_count: number;
  actor?: string | null;
}
export interface Skipped {
  kind: "edge" | "node";
  id: string;
  field: string | null;
  actor: string | null;
}
export interface Heartbeat {
  type: "heartbeat";
  version: number;
}
export interface Welcome {
  type: "welcome";
  session: string;
  identity: Identity;
  version: number;
  limits: Limits;
  resumed?: boolean;
  reset?: boolean;
  title?: string | null;
  expires_in?: number | null;
  depths?: Depths | null;
  start?: number;
  redacted_at?: number;
  redacted?: RedactedItem[];
}
export interface Limits {
  max_frame_bytes?: number;
  max_depth?: number;
  max_batch_commands?: number;
  max_frames_per_second?: number;
  max_presence_bytes?: number;
  max_send_queue_bytes?: number;
  max_resume_events?: number;
  max_live_calls?: number;
  max_call_depth?: number;
  max_blob_bytes?: number;
  hello_timeout?: number;
  send_timeout?: number;
  heartbeat_interval?: number;
  max_values?: number;
}
export interface RedactedItem {
  kind: "edge" | "node";
  id: string;
  version: number;
}
export interface Snapshot {
  type: "snapshot";
  version: number;
  event_id: string | null;
  meta: WorkspaceMeta;
  nodes: {
    [k: string]: Node;
  };
  edges: {
    [k: string]: Edge;
  };
  more?: boolean;
  texts?: {
    [k: string]: {
      [k: string]: string[];
    };
  };
  event_ts?: number | null;
}
export interface WorkspaceMeta {
  slug: string;
  title: string;
  created_at: number;
  version?: number;
}
export interface Patch {
  type: "patch";
  events: Event[];
}
export interface Reject {
  type: "reject";
  id: string;
  code: string;
  message: string;
  details?: {
    [k: string]: unknown;
  } | null;
  retryable: boolean;
}
export interface Presence {
  type: "presence";
  peers: {
    [k: string]: {
      [k: string]: unknown;
    } | null;
  };
  who?: {
    [k: string]: Who;
  };
}
export interface Who {
  id: string;
  name?: string | null;
}
export interface Signal {
  type: "signal";
  name: string;
  payload: unknown;
  key?: string | null;
  actor?: string | null;
}
export interface Renewed {
  type: "renewed";
  identity: Identity;
  expires_in?: number | null;
}
export interface SourceRef {
  slug: string;
  page: number;
  bbox?: number[] | null;
  region_id?: string | null;
  cell?: TableCell | null;
  quote?: string | null;
}
export interface TableCell {
  row: number;
  col: number;
}
