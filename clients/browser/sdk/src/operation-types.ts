// Generated from the hub's /openapi.json by scripts/schema.

import type * as sdk from "./types.ts";
import type * as wire from "./wire.ts";

export interface OperationTypes {
  "accounts.change_password": {
    input: AccountsChangePasswordInput;
    output: AccountsChangePasswordOutput;
  };
  "accounts.directory": {
    input: AccountsDirectoryInput;
    output: AccountsDirectoryOutput;
  };
  "accounts.disable": {
    input: AccountsDisableInput;
    output: AccountsDisableOutput;
  };
  "accounts.enable": {
    input: AccountsDisableInput;
    output: AccountsDisableInput;
  };
  "accounts.invite": {
    input: AccountsInviteInput;
    output: AccountsInviteOutput;
  };
  "accounts.list": {
    input: AccountsDirectoryInput;
    output: AccountsListOutput;
  };
  "accounts.me": {
    input: AccountsDirectoryInput;
    output: AccountsChangePasswordOutput;
  };
  "accounts.reset_password": {
    input: AccountsResetPasswordInput;
    output: AccountsInviteOutput;
  };
  "accounts.update": {
    input: AccountsUpdateInput;
    output: AccountsChangePasswordOutput;
  };
  "accounts.update_profile": {
    input: AccountsUpdateProfileInput;
    output: AccountsChangePasswordOutput;
  };
  "accounts.withdraw": {
    input: AccountsWithdrawInput;
    output: AccountsWithdrawInput;
  };
  "agents.activity": {
    input: AgentsActivityInput;
    output: AgentsActivityOutput;
  };
  "agents.assign": {
    input: AgentsAssignInput;
    output: AgentsAssignOutput;
  };
  "agents.collapse": {
    input: AgentsCollapseInput;
    output: AgentsAssignOutput;
  };
  "agents.expand": {
    input: AgentsExpandInput;
    output: AgentsAssignOutput;
  };
  "agents.fail": {
    input: AgentsFailInput;
    output: AgentsAssignOutput;
  };
  "agents.get": {
    input: AgentsGetInput;
    output: AgentsGetOutput;
  };
  "agents.heartbeat": {
    input: AgentsHeartbeatInput;
    output: AgentsHeartbeatOutput;
  };
  "agents.leave": {
    input: AgentsLeaveInput;
    output: AgentsAssignOutput;
  };
  "agents.list": {
    input: AgentsListInput;
    output: AgentsListOutput;
  };
  "agents.log_activity": {
    input: AgentsLogActivityInput;
    output: AgentsActivityOutputActivityItem;
  };
  "agents.move": {
    input: AgentsMoveInput;
    output: AgentsAssignOutput;
  };
  "agents.provision": {
    input: AgentsProvisionInput;
    output: AgentsAssignOutput;
  };
  "agents.register": {
    input: AgentsRegisterInput;
    output: AgentsHeartbeatOutput;
  };
  "agents.remove": {
    input: AgentsRemoveInput;
    output: AgentsAssignOutput;
  };
  "agents.replace": {
    input: AgentsAssignInput;
    output: AgentsAssignOutput;
  };
  "agents.set_task": {
    input: AgentsSetTaskInput;
    output: AgentsGetOutput;
  };
  "agents.transfer": {
    input: AgentsTransferInput;
    output: AgentsAssignOutput;
  };
  "agents.unassign": {
    input: AgentsCollapseInput;
    output: AgentsAssignOutput;
  };
  "agents.update_card": {
    input: AgentsUpdateCardInput;
    output: AgentsAssignOutput;
  };
  "audit.list": {
    input: AuditListInput;
    output: AuditListOutput;
  };
  "blobs.collect": {
    input: BlobsCollectInput;
    output: BlobsCollectOutput;
  };
  "blobs.copy": {
    input: BlobsCopyInput;
    output: BlobsCopyOutput;
  };
  "blobs.get": {
    input: BlobsGetInput;
    output: BlobsGetOutput;
  };
  "blobs.list": {
    input: BlobsListInput;
    output: BlobsListOutput;
  };
  "blobs.put": {
    input: BlobsPutInput;
    output: BlobsCopyOutput;
  };
  "calls.abort": {
    input: CallsAbortInput;
    output: CallsAbortOutput;
  };
  "calls.add_dependency": {
    input: CallsAddDependencyInput;
    output: CallsAddDependencyOutput;
  };
  "calls.children": {
    input: CallsChildrenInput;
    output: CallsChildrenOutput;
  };
  "calls.descendants": {
    input: CallsChildrenInput;
    output: CallsChildrenOutput;
  };
  "calls.export": {
    input: CallsChildrenInput;
    output: CallsExportOutput;
  };
  "calls.get": {
    input: CallsChildrenInput;
    output: CallsAddDependencyOutput;
  };
  "calls.import": {
    input: CallsImportInput;
    output: CallsImportOutput;
  };
  "calls.lineage": {
    input: CallsChildrenInput;
    output: CallsChildrenOutput;
  };
  "calls.list": {
    input: CallsListInput;
    output: CallsListOutput;
  };
  "calls.watch": {
    input: CallsWatchInput;
    output: CallsWatchOutput;
  };
  "canvas.add_edge": {
    input: CanvasAddEdgeInput;
    output: AgentsAssignOutput;
  };
  "canvas.add_node": {
    input: CanvasAddNodeInput;
    output: AgentsAssignOutput;
  };
  "canvas.batch": {
    input: CanvasBatchInput;
    output: AgentsAssignOutput;
  };
  "canvas.checkpoint": {
    input: CanvasCheckpointInput;
    output: AgentsAssignOutput;
  };
  "canvas.clear_canvas": {
    input: CanvasClearCanvasInput;
    output: AgentsAssignOutput;
  };
  "canvas.edit_data": {
    input: CanvasEditDataInput;
    output: AgentsAssignOutput;
  };
  "canvas.edit_edge_data": {
    input: CanvasEditDataInput;
    output: AgentsAssignOutput;
  };
  "canvas.edit_text": {
    input: CanvasEditTextInput;
    output: AgentsAssignOutput;
  };
  "canvas.export": {
    input: CanvasExportInput;
    output: CanvasExportOutput;
  };
  "canvas.find_nodes": {
    input: CanvasFindNodesInput;
    output: CanvasFindNodesOutput;
  };
  "canvas.get_node": {
    input: AgentsGetInput;
    output: CanvasGetNodeOutput;
  };
  "canvas.get_state": {
    input: CanvasGetStateInput;
    output: CanvasGetStateOutput;
  };
  "canvas.get_text": {
    input: CanvasGetTextInput;
    output: CanvasGetTextOutput;
  };
  "canvas.get_view": {
    input: AgentsListInput;
    output: CanvasGetViewOutput;
  };
  "canvas.import": {
    input: CanvasImportInput;
    output: CanvasImportOutput;
  };
  "canvas.move_node": {
    input: CanvasMoveNodeInput;
    output: AgentsAssignOutput;
  };
  "canvas.open_text": {
    input: CanvasOpenTextInput;
    output: CanvasOpenTextOutput;
  };
  "canvas.redo": {
    input: CanvasRedoInput;
    output: AgentsAssignOutput;
  };
  "canvas.remove_edge": {
    input: CanvasRemoveEdgeInput;
    output: AgentsAssignOutput;
  };
  "canvas.remove_node": {
    input: CanvasRemoveNodeInput;
    output: AgentsAssignOutput;
  };
  "canvas.reparent_node": {
    input: CanvasReparentNodeInput;
    output: AgentsAssignOutput;
  };
  "canvas.replace_text": {
    input: CanvasReplaceTextInput;
    output: AgentsAssignOutput;
  };
  "canvas.resize_node": {
    input: CanvasResizeNodeInput;
    output: AgentsAssignOutput;
  };
  "canvas.set_view": {
    input: CanvasSetViewInput;
    output: CanvasGetViewOutput;
  };
  "canvas.splice_text": {
    input: CanvasSpliceTextInput;
    output: AgentsAssignOutput;
  };
  "canvas.undo": {
    input: CanvasRedoInput;
    output: AgentsAssignOutput;
  };
  "canvas.update_edge": {
    input: CanvasUpdateEdgeInput;
    output: AgentsAssignOutput;
  };
  "canvas.update_node": {
    input: CanvasUpdateNodeInput;
    output: AgentsAssignOutput;
  };
  "canvas.watch": {
    input: CanvasWatchInput;
    output: CanvasWatchOutput;
  };
  "canvas.watch_signals": {
    input: AgentsListInput;
    output: wire.Signal;
  };
  "comments.create": {
    input: CommentsCreateInput;
    output: CommentsCreateOutput;
  };
  "comments.delete": {
    input: CommentsDeleteInput;
    output: CommentsCreateOutput;
  };
  "comments.edit": {
    input: CommentsEditInput;
    output: CommentsCreateOutput;
  };
  "comments.list": {
    input: CommentsListInput;
    output: CommentsListOutput;
  };
  "comments.reopen": {
    input: CommentsReopenInput;
    output: CommentsCreateOutput;
  };
  "comments.resolve": {
    input: CommentsReopenInput;
    output: CommentsCreateOutput;
  };
  "consumers.ack": {
    input: ConsumersAckInput;
    output: ConsumersAckOutput;
  };
  "consumers.delete": {
    input: ConsumersAckOutput;
    output: ConsumersAckOutput;
  };
  "consumers.list": {
    input: AccountsDirectoryInput;
    output: ConsumersListOutput;
  };
  "consumers.read": {
    input: ConsumersReadInput;
    output: ConsumersReadOutput;
  };
  "documents.abort": {
    input: DocumentsAbortInput;
    output: DocumentsAbortOutput;
  };
  "documents.accept_changes": {
    input: DocumentsAcceptChangesInput;
    output: DocumentsAcceptChangesOutput;
  };
  "documents.audit": {
    input: DocumentsAuditInput;
    output: DocumentsAuditOutput;
  };
  "documents.changes": {
    input: DocumentsAbortInput;
    output: DocumentsChangesOutput;
  };
  "documents.check_values": {
    input: DocumentsCheckValuesInput;
    output: DocumentsCheckValuesOutput;
  };
  "documents.correct_table": {
    input: DocumentsCorrectTableInput;
    output: DocumentsCorrectTableOutput;
  };
  "documents.dismiss_changes": {
    input: DocumentsDismissChangesInput;
    output: DocumentsAcceptChangesOutput;
  };
  "documents.export_csv": {
    input: DocumentsExportCsvInput;
    output: DocumentsExportCsvOutput;
  };
  "documents.get": {
    input: DocumentsAbortInput;
    output: DocumentsAbortOutput;
  };
  "documents.ingest": {
    input: DocumentsIngestInput;
    output: DocumentsIngestOutput;
  };
  "documents.list": {
    input: AgentsListInput;
    output: DocumentsListOutput;
  };
  "documents.markdown": {
    input: DocumentsMarkdownInput;
    output: DocumentsMarkdownOutput;
  };
  "documents.page": {
    input: DocumentsPageInput;
    output: DocumentsPageOutput;
  };
  "documents.place": {
    input: DocumentsPlaceInput;
    output: DocumentsPlaceOutput;
  };
  "documents.preview_table": {
    input: DocumentsCorrectTableInput;
    output: DocumentsPreviewTableOutput;
  };
  "documents.regions": {
    input: DocumentsRegionsInput;
    output: DocumentsRegionsOutput;
  };
  "documents.remove_correction": {
    input: DocumentsRemoveCorrectionInput;
    output: DocumentsRemoveCorrectionOutput;
  };
  "documents.render": {
    input: DocumentsRenderInput;
    output: DocumentsRenderOutput;
  };
  "documents.reread": {
    input: DocumentsRereadInput;
    output: DocumentsAbortOutput;
  };
  "documents.search": {
    input: DocumentsSearchInput;
    output: DocumentsSearchOutput;
  };
  "documents.similar": {
    input: DocumentsAbortInput;
    output: DocumentsSimilarOutput;
  };
  "documents.trace": {
    input: DocumentsTraceInput;
    output: DocumentsTraceOutput;
  };
  "documents.update_row": {
    input: DocumentsUpdateRowInput;
    output: AgentsAssignOutput;
  };
  "documents.verify": {
    input: DocumentsVerifyInput;
    output: DocumentsVerifyOutput;
  };
  "history.checkpoints": {
    input: HistoryCheckpointsInput;
    output: HistoryCheckpointsOutput;
  };
  "history.diff": {
    input: HistoryDiffInput;
    output: HistoryDiffOutput;
  };
  "history.events": {
    input: HistoryEventsInput;
    output: HistoryEventsOutput;
  };
  "history.get_node": {
    input: AgentsGetInput;
    output: HistoryGetNodeOutput;
  };
  "history.redact": {
    input: HistoryRedactInput;
    output: HistoryRedactOutput;
  };
  "history.restore": {
    input: HistoryRestoreInput;
    output: AgentsAssignOutput;
  };
  "history.revert": {
    input: HistoryRevertInput;
    output: AgentsAssignOutput;
  };
  "history.structure_events": {
    input: HistoryStructureEventsInput;
    output: HistoryStructureEventsOutput;
  };
  "history.trim": {
    input: HistoryTrimInput;
    output: HistoryRedactOutput;
  };
  "inbox.list": {
    input: InboxListInput;
    output: InboxListOutput;
  };
  "inbox.mark_read": {
    input: InboxMarkReadInput;
    output: InboxMarkReadOutput;
  };
  "inbox.watch": {
    input: InboxWatchInput;
    output: InboxListOutput;
  };
  "links.create": {
    input: LinksCreateInput;
    output: LinksCreateOutput;
  };
  "links.join": {
    input: AccountsDirectoryInput;
    output: LinksJoinOutput;
  };
  "links.list": {
    input: AgentsListInput;
    output: LinksListOutput;
  };
  "links.revoke": {
    input: LinksRevokeInput;
    output: LinksListOutputLinksItem;
  };
  "members.list": {
    input: AgentsListInput;
    output: MembersListOutput;
  };
  "members.remove": {
    input: MembersRemoveInput;
    output: MembersListOutput;
  };
  "members.set": {
    input: MembersSetInput;
    output: MembersListOutput;
  };
  "notebooks.add_cell": {
    input: NotebooksAddCellInput;
    output: NotebooksAddCellOutput;
  };
  "notebooks.attach": {
    input: NotebooksAttachInput;
    output: NotebooksAttachOutput;
  };
  "notebooks.call_script": {
    input: NotebooksCallScriptInput;
    output: NotebooksCallScriptOutput;
  };
  "notebooks.complete": {
    input: NotebooksCompleteInput;
    output: NotebooksCompleteOutput;
  };
  "notebooks.create": {
    input: NotebooksCreateInput;
    output: NotebooksCreateOutput;
  };
  "notebooks.execute": {
    input: NotebooksExecuteInput;
    output: NotebooksExecuteOutput;
  };
  "notebooks.execute_all": {
    input: NotebooksExecuteAllInput;
    output: NotebooksExecuteAllOutput;
  };
  "notebooks.export": {
    input: NotebooksExportInput;
    output: NotebooksExportOutput;
  };
  "notebooks.get": {
    input: NotebooksAttachInput;
    output: NotebooksGetOutput;
  };
  "notebooks.history": {
    input: NotebooksHistoryInput;
    output: NotebooksHistoryOutput;
  };
  "notebooks.import": {
    input: NotebooksImportInput;
    output: NotebooksCreateOutput;
  };
  "notebooks.interrupt": {
    input: NotebooksAttachInput;
    output: NotebooksInterruptOutput;
  };
  "notebooks.kernelspecs": {
    input: AccountsDirectoryInput;
    output: NotebooksKernelspecsOutput;
  };
  "notebooks.launch": {
    input: NotebooksAttachInput;
    output: NotebooksInterruptOutput;
  };
  "notebooks.list": {
    input: AgentsListInput;
    output: NotebooksListOutput;
  };
  "notebooks.list_ever": {
    input: AgentsListInput;
    output: NotebooksListEverOutput;
  };
  "notebooks.list_files": {
    input: AgentsListInput;
    output: NotebooksListFilesOutput;
  };
  "notebooks.list_states": {
    input: NotebooksListStatesInput;
    output: NotebooksListStatesOutput;
  };
  "notebooks.move_cell": {
    input: NotebooksMoveCellInput;
    output: NotebooksAddCellOutput;
  };
  "notebooks.open": {
    input: NotebooksOpenInput;
    output: NotebooksCreateOutput;
  };
  "notebooks.renew_kernel": {
    input: NotebooksRenewKernelInput;
    output: NotebooksRenewKernelOutput;
  };
  "notebooks.report_execution": {
    input: NotebooksReportExecutionInput;
    output: DocumentsRemoveCorrectionOutput;
  };
  "notebooks.report_idle": {
    input: NotebooksReportIdleInput;
    output: NotebooksReportIdleOutput;
  };
  "notebooks.report_kernel": {
    input: NotebooksReportKernelInput;
    output: DocumentsRemoveCorrectionOutput;
  };
  "notebooks.restart": {
    input: NotebooksAttachInput;
    output: NotebooksInterruptOutput;
  };
  "notebooks.save": {
    input: NotebooksSaveInput;
    output: NotebooksSaveOutput;
  };
  "notebooks.send_comm": {
    input: NotebooksSendCommInput;
    output: NotebooksSendCommOutput;
  };
  "notebooks.shutdown": {
    input: NotebooksAttachInput;
    output: NotebooksInterruptOutput;
  };
  "operations.compare": {
    input: OperationsCompareInput;
    output: OperationsCompareOutput;
  };
  "operations.describe": {
    input: OperationsDescribeInput;
    output: OperationsDescribeOutput;
  };
  "operations.graph": {
    input: OperationsGraphInput;
    output: OperationsGraphOutput;
  };
  "operations.list": {
    input: OperationsListInput;
    output: OperationsListOutput;
  };
  "operations.validate_template": {
    input: OperationsValidateTemplateInput;
    output: OperationsValidateTemplateOutput;
  };
  "simulation.check": {
    input: SimulationCheckInput;
    output: SimulationCheckOutput;
  };
  "simulation.choose": {
    input: SimulationChooseInput;
    output: SimulationCheckOutput;
  };
  "simulation.export": {
    input: SimulationExportInput;
    output: SimulationExportOutput;
  };
  "simulation.get": {
    input: SimulationCheckInput;
    output: SimulationGetOutput;
  };
  "simulation.list": {
    input: AgentsListInput;
    output: SimulationListOutput;
  };
  "simulation.run": {
    input: SimulationRunInput;
    output: SimulationRunOutput;
  };
  "simulation.sweep": {
    input: SimulationSweepInput;
    output: SimulationSweepOutput;
  };
  "simulation.upload": {
    input: SimulationUploadInput;
    output: SimulationGetOutput;
  };
  "spokes.list": {
    input: AccountsDirectoryInput;
    output: SpokesListOutput;
  };
  "spokes.register": {
    input: SpokesRegisterInput;
    output: OperationsDescribeInput;
  };
  "spokes.unregister": {
    input: OperationsDescribeInput;
    output: OperationsDescribeInput;
  };
  "tables.import": {
    input: TablesImportInput;
    output: TablesImportOutput;
  };
  "tokens.create": {
    input: TokensCreateInput;
    output: LinksCreateOutput;
  };
  "tokens.create_personal": {
    input: TokensCreatePersonalInput;
    output: TokensCreatePersonalOutput;
  };
  "tokens.list": {
    input: AccountsDirectoryInput;
    output: TokensListOutput;
  };
  "tokens.list_personal": {
    input: AccountsDirectoryInput;
    output: TokensListPersonalOutput;
  };
  "tokens.revoke": {
    input: TokensRevokeInput;
    output: TokensRevokeOutput;
  };
  "tokens.revoke_personal": {
    input: TokensRevokePersonalInput;
    output: TokensListPersonalOutputTokensItem;
  };
  "visits.changes": {
    input: AgentsListInput;
    output: VisitsChangesOutput;
  };
  "visits.list": {
    input: AccountsDirectoryInput;
    output: VisitsListOutput;
  };
  "visits.record": {
    input: VisitsRecordInput;
    output: VisitsChangesOutputVisit;
  };
  "webhooks.create": {
    input: WebhooksCreateInput;
    output: WebhooksCreateOutput;
  };
  "webhooks.delete": {
    input: WebhooksDeleteInput;
    output: WebhooksDeleteInput;
  };
  "webhooks.list": {
    input: AccountsDirectoryInput;
    output: WebhooksListOutput;
  };
  "webhooks.pause": {
    input: WebhooksDeleteInput;
    output: WebhooksDeleteInput;
  };
  "webhooks.replay": {
    input: WebhooksReplayInput;
    output: WebhooksDeleteInput;
  };
  "webhooks.resume": {
    input: WebhooksDeleteInput;
    output: WebhooksDeleteInput;
  };
  "workflows.cancel": {
    input: WorkflowsCancelInput;
    output: WorkflowsCancelOutput;
  };
  "workflows.components": {
    input: AccountsDirectoryInput;
    output: WorkflowsComponentsOutput;
  };
  "workflows.export": {
    input: WorkflowsExportInput;
    output: WorkflowsExportOutput;
  };
  "workflows.forget_conversation": {
    input: WorkflowsForgetConversationInput;
    output: WorkflowsForgetConversationOutput;
  };
  "workflows.get_conversation": {
    input: WorkflowsForgetConversationInput;
    output: WorkflowsForgetConversationOutput;
  };
  "workflows.get_run": {
    input: WorkflowsCancelInput;
    output: WorkflowsGetRunOutput;
  };
  "workflows.import": {
    input: WorkflowsImportInput;
    output: WorkflowsImportOutput;
  };
  "workflows.list": {
    input: AgentsListInput;
    output: WorkflowsListOutput;
  };
  "workflows.list_runs": {
    input: WorkflowsListRunsInput;
    output: WorkflowsListRunsOutput;
  };
  "workflows.run": {
    input: WorkflowsRunInput;
    output: WorkflowsRunOutput;
  };
  "workflows.run_and_wait": {
    input: WorkflowsRunInput;
    output: WorkflowsRunAndWaitOutput;
  };
  "workflows.validate": {
    input: WorkflowsValidateInput;
    output: WorkflowsValidateOutput;
  };
  "workspaces.create": {
    input: WorkspacesCreateInput;
    output: sdk.WorkspaceMeta;
  };
  "workspaces.delete": {
    input: AgentsListInput;
    output: WorkspacesDeleteOutput;
  };
  "workspaces.erase": {
    input: AgentsListInput;
    output: WorkspacesEraseOutput;
  };
  "workspaces.list": {
    input: WorkspacesListInput;
    output: WorkspacesListOutput;
  };
  "workspaces.list_deleted": {
    input: AccountsDirectoryInput;
    output: WorkspacesListDeletedOutput;
  };
  "workspaces.list_retired": {
    input: AccountsDirectoryInput;
    output: WorkspacesListDeletedOutput;
  };
  "workspaces.restore": {
    input: WorkspacesRestoreInput;
    output: sdk.WorkspaceMeta;
  };
  "workspaces.search": {
    input: WorkspacesSearchInput;
    output: WorkspacesSearchOutput;
  };
  "workspaces.suggest_slug": {
    input: WorkspacesSuggestSlugInput;
    output: WorkspacesDeleteOutput;
  };
  "workspaces.update": {
    input: WorkspacesUpdateInput;
    output: sdk.WorkspaceMeta;
  };
  "yjs.get": {
    input: YjsGetInput;
    output: YjsGetOutput;
  };
  "yjs.get_text": {
    input: YjsGetTextInput;
    output: YjsGetTextOutput;
  };
  "yjs.list": {
    input: YjsListInput;
    output: YjsListOutput;
  };
  "yjs.update": {
    input: YjsUpdateInput;
    output: DocumentsRemoveCorrectionOutput;
  };
}
export interface AccountsChangePasswordInput {
  password: string;
  new_password: string;
}
export interface AccountsChangePasswordOutput {
  id: string;
  name: string;
  email: string | null;
  wants_email: boolean;
  is_admin: boolean;
  has_password: boolean;
  disabled: boolean;
  created_at: number;
  signed_in_at: number | null;
}
export interface AccountsDirectoryInput {}
export interface AccountsDirectoryOutput {
  people: AccountsDirectoryOutputPeopleItem[];
}
export interface AccountsDirectoryOutputPeopleItem {
  id: string;
  name: string;
  disabled: boolean;
}
export interface AccountsDisableInput {
  person: string;
}
export interface AccountsDisableOutput {
  person: string;
  taken_over: string[];
}
export interface AccountsInviteInput {
  email?: string | null;
  username?: string | null;
  is_admin?: boolean;
  expires_in?: number;
}
export interface AccountsInviteOutput {
  token: string;
  path: string;
  url: string | null;
  invitation: string;
  expires_at: number;
  is_mailed?: boolean;
}
export interface AccountsListOutput {
  people: AccountsChangePasswordOutput[];
  invitations: AccountsListOutputInvitationsItem[];
}
export interface AccountsListOutputInvitationsItem {
  id: string;
  is_reset?: boolean;
  username?: string | null;
  email?: string | null;
  is_admin?: boolean;
  created_by: string;
  expires_at: number;
}
export interface AccountsResetPasswordInput {
  person: string;
  expires_in?: number;
}
export interface AccountsUpdateInput {
  person: string;
  email?: string | null;
  is_admin?: boolean | null;
}
export interface AccountsUpdateProfileInput {
  name?: string | null;
  wants_email?: boolean | null;
}
export interface AccountsWithdrawInput {
  invitation: string;
}
export interface AgentsActivityInput {
  workspace?: string;
  id?: string | null;
  before?: string | null;
  limit?: number;
}
export interface AgentsActivityOutput {
  activity: AgentsActivityOutputActivityItem[];
  next: string | null;
}
export interface AgentsActivityOutputActivityItem {
  id: string;
  ts: number;
  node: string;
  actor: string;
  kind: string;
  level: "error" | "info" | "warning";
  summary: string;
  target: string | null;
  details: unknown;
}
export interface AgentsAssignInput {
  workspace?: string;
  id: string;
  agent: AgentsAssignInputAgent;
}
export interface AgentsAssignInputAgent {
  id: string;
  name?: string | null;
  model?: string | null;
  actor?: string | null;
}
export interface AgentsAssignOutput {
  events: sdk.HubEvent[];
  version: number;
  duplicate: boolean;
  reversal?: wire.Reversal | null;
}
export interface AgentsCollapseInput {
  workspace?: string;
  id: string;
  reason?: string | null;
}
export interface AgentsExpandInput {
  workspace?: string;
  id: string;
  members: AgentsExpandInputMembersItem[];
}
export interface AgentsExpandInputMembersItem {
  id?: string | null;
  label?: string | null;
  agent?: AgentsAssignInputAgent | null;
}
export interface AgentsFailInput {
  workspace?: string;
  id: string;
  reason: string;
}
export interface AgentsGetInput {
  workspace?: string;
  id: string;
}
export interface AgentsGetOutput {
  id: string;
  label: string;
  parent: string | null;
  status: "degraded" | "failed" | "offline" | "online" | "provisioning";
  reason: string | null;
  agent: sdk.JsonObject | null;
  card: sdk.JsonObject | null;
  expanded: boolean;
  current_task: string | null;
  error_rate: number | null;
  heard_at: number | null;
}
export interface AgentsHeartbeatInput {
  workspace?: string;
  id: string;
  error_rate?: number;
  current_task?: string | null;
  sample_error?: string | null;
  agent_id?: string | null;
}
export interface AgentsHeartbeatOutput {
  status: "degraded" | "failed" | "offline" | "online" | "provisioning";
  agent_id: string | null;
  interval: number;
  version: number;
}
export interface AgentsLeaveInput {
  workspace?: string;
  id: string;
  reason?: string | null;
  agent_id?: string | null;
}
export interface AgentsListInput {
  workspace?: string;
}
export interface AgentsListOutput {
  agents: AgentsGetOutput[];
  version: number;
}
export interface AgentsLogActivityInput {
  workspace?: string;
  id: string;
  summary: string;
  kind?: string;
  level?: "error" | "info" | "warning";
  target?: string | null;
  details?: unknown;
}
export interface AgentsMoveInput {
  workspace?: string;
  id: string;
  parent: string | null;
  x?: number | null;
  y?: number | null;
}
export interface AgentsProvisionInput {
  workspace?: string;
  id: string;
  label?: string | null;
  parent?: string | null;
  x?: number | null;
  y?: number | null;
  agent?: AgentsAssignInputAgent | null;
  timeout?: number | null;
}
export interface AgentsRegisterInput {
  workspace?: string;
  id: string;
  agent?: AgentsAssignInputAgent | null;
  card?: AgentsRegisterInputCard | null;
}
export interface AgentsRegisterInputCard {
  name: string;
  description?: string | null;
  version?: string | null;
  url?: string | null;
  capabilities?: object | null;
  skills?: AgentsRegisterInputCardSkillsItem[] | null;
  [k: string]: unknown;
}
export interface AgentsRegisterInputCardSkillsItem {
  id: string;
  name: string;
  description?: string | null;
  tags?: string[] | null;
  [k: string]: unknown;
}
export interface AgentsRemoveInput {
  workspace?: string;
  id: string;
  reason?: string | null;
  recursive?: boolean | null;
}
export interface AgentsSetTaskInput {
  workspace?: string;
  id: string;
  current_task: string | null;
}
export interface AgentsTransferInput {
  workspace?: string;
  id: string;
  to: string;
}
export interface AgentsUpdateCardInput {
  workspace?: string;
  id: string;
  card: AgentsRegisterInputCard;
}
export interface AuditListInput {
  person?: string | null;
  before?: number | null;
  limit?: number;
}
export interface AuditListOutput {
  entries: AuditListOutputEntriesItem[];
  next: number | null;
}
export interface AuditListOutputEntriesItem {
  at: number;
  actor: string | null;
  action: string;
  subject: string | null;
  workspace: string | null;
  detail: string | null;
}
export interface BlobsCollectInput {
  older_than?: number;
}
export interface BlobsCollectOutput {
  released?: number;
  deleted?: number;
  freed_bytes?: number;
}
export interface BlobsCopyInput {
  workspace?: string;
  hash: string;
}
export interface BlobsCopyOutput {
  hash: string;
  size: number;
  media_type: string;
}
export interface BlobsGetInput {
  workspace?: string;
  hash: string;
  offset?: number;
  max_bytes?: number;
}
export interface BlobsGetOutput {
  hash: string;
  size: number;
  media_type: string;
  next: number | null;
  text?: string | null;
  base64?: string | null;
}
export interface BlobsListInput {
  workspace?: string;
  after?: string | null;
  limit?: number;
}
export interface BlobsListOutput {
  blobs: BlobsCopyOutput[];
  next: string | null;
}
export interface BlobsPutInput {
  workspace?: string;
  base64?: string | null;
  text?: string | null;
  media_type?: string | null;
}
export interface CallsAbortInput {
  request_id: string;
  reason?: string | null;
}
export interface CallsAbortOutput {
  request_id: string;
  operation_id: string;
  parent_request_id: string | null;
  workspace: string | null;
  identity: sdk.Identity;
  status: "aborted" | "completed" | "failed" | "pending" | "running";
  input: unknown;
  output: unknown;
  error: sdk.JsonObject | null;
  responses: number;
  truncated: boolean;
  requested_at: number;
  started_at: number | null;
  completed_at: number | null;
  duration_ms: number | null;
}
export interface CallsAddDependencyInput {
  request_id: string;
  depends_on: string;
}
export interface CallsAddDependencyOutput {
  request_id: string;
  operation_id: string;
  parent_request_id: string | null;
  workspace: string | null;
  identity: sdk.Identity;
  status: "aborted" | "completed" | "failed" | "pending" | "running";
  input: unknown;
  output: unknown;
  error: sdk.JsonObject | null;
  responses: number;
  truncated: boolean;
  requested_at: number;
  started_at: number | null;
  completed_at: number | null;
  duration_ms: number | null;
  depends_on: string[];
}
export interface CallsChildrenInput {
  request_id: string;
}
export interface CallsChildrenOutput {
  calls: CallsAbortOutput[];
}
export interface CallsExportOutput {
  options?: sdk.JsonObject;
  attributes?: sdk.JsonObject;
  nodes: CallsExportOutputNodesItem[];
  edges?: CallsExportOutputEdgesItem[];
}
export interface CallsExportOutputNodesItem {
  key: string;
  attributes: CallsExportOutputNodesItemAttributes;
}
export interface CallsExportOutputNodesItemAttributes {
  requestId: string;
  operationId: string;
  status: "aborted" | "completed" | "failed" | "pending" | "running";
  parentRequestId?: string | null;
  workspace?: string | null;
  identity?: sdk.Identity | null;
  input?: unknown;
  output?: unknown;
  error?: sdk.JsonObject | null;
  responses?: number;
  truncated?: boolean;
  requestedAt?: string | null;
  startedAt?: string | null;
  completedAt?: string | null;
}
export interface CallsExportOutputEdgesItem {
  key?: string;
  source: string;
  target: string;
  attributes: CallsExportOutputEdgesItemAttributes;
}
export interface CallsExportOutputEdgesItemAttributes {
  edgeType: "depends_on" | "triggered";
}
export interface CallsImportInput {
  graph: object;
}
export interface CallsImportOutput {
  calls: number;
}
export interface CallsListInput {
  status?: ("aborted" | "completed" | "failed" | "pending" | "running") | null;
  operation?: string | null;
  workspace?: string | null;
  roots?: boolean;
  limit?: number;
  cursor?: string | null;
}
export interface CallsListOutput {
  calls: CallsAbortOutput[];
  next_cursor: string | null;
}
export interface CallsWatchInput {
  workspace?: string | null;
}
export interface CallsWatchOutput {
  calls: CallsWatchOutputCallsItem[];
  now: number;
}
export interface CallsWatchOutputCallsItem {
  id: string;
  parent_id: string | null;
  request_id: string;
  operation_id: string;
  workspace: string | null;
  caller: string;
  status: "aborted" | "completed" | "failed" | "pending" | "running";
  error_code: string | null;
  requested_at: number;
  started_at: number | null;
  completed_at: number | null;
}
export interface CanvasAddEdgeInput {
  workspace?: string;
  id: string;
  source: string;
  target: string;
  label?: string | null;
  edge_type?: ("anchored" | "floating") | null;
  source_handle?: string | null;
  target_handle?: string | null;
  data?: object | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasAddNodeInput {
  workspace?: string;
  id: string;
  node_type?: string | null;
  label?: string | null;
  x?: number | null;
  y?: number | null;
  width?: number | null;
  height?: number | null;
  parent?: string | null;
  data?: object | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasBatchInput {
  workspace?: string;
  commands: CanvasBatchInputCommandsItem[];
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasBatchInputCommandsItem {
  name: string;
  payload?: object;
}
export interface CanvasCheckpointInput {
  workspace?: string;
  name: string;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasClearCanvasInput {
  workspace?: string;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasEditDataInput {
  workspace?: string;
  id: string;
  edits: (
    | CanvasEditDataInputEditsItem
    | CanvasEditDataInputEditsItem2
    | CanvasEditDataInputEditsItem3
    | CanvasEditDataInputEditsItem4
    | CanvasEditDataInputEditsItem5
    | CanvasEditDataInputEditsItem6
    | CanvasEditDataInputEditsItem7
    | CanvasEditDataInputEditsItem8
    | CanvasEditDataInputEditsItem9
    | CanvasEditDataInputEditsItem10
    | CanvasEditDataInputEditsItem11
  )[];
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasEditDataInputEditsItem {
  op: "set";
  value: unknown;
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem2 {
  op: "remove";
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem3 {
  op: "insert";
  value: unknown;
  after?: string | number | null;
  before?: string | number | null;
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem4 {
  op: "move";
  after?: string | number | null;
  before?: string | number | null;
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem5 {
  op: "increment";
  by: number;
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem6 {
  op: "add";
  value: unknown;
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem7 {
  op: "discard";
  value: unknown;
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem8 {
  op: "test";
  value: unknown;
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem9 {
  op: "default";
  value: unknown;
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem10 {
  op: "identify";
  by: string;
  path: (string | number)[];
}
export interface CanvasEditDataInputEditsItem11 {
  op: "merge";
  path: (string | number)[];
  value: unknown;
  base?: unknown;
  text?: boolean | null;
}
export interface CanvasEditTextInput {
  workspace?: string;
  id: string;
  field: string;
  update: string;
  seed?: string | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasExportInput {
  workspace?: string;
  format?: "canvas" | "json";
}
export interface CanvasExportOutput {
  format: "canvas" | "json";
  document: sdk.JsonObject;
}
export interface CanvasFindNodesInput {
  workspace?: string;
  text?: string;
  node_type?: string | null;
  parent?: string | null;
  limit?: number;
}
export interface CanvasFindNodesOutput {
  nodes: sdk.CanvasNode[];
  total: number;
  version: number;
}
export interface CanvasGetNodeOutput {
  node: sdk.CanvasNode;
  edges: sdk.CanvasEdge[];
  children: string[];
  version: number;
}
export interface CanvasGetStateInput {
  workspace?: string;
  max_bytes?: number | null;
  cursor?: string | null;
  version?: number | null;
  at?: (number | string) | null;
  checkpoint?: string | null;
}
export interface CanvasGetStateOutput {
  meta: sdk.WorkspaceMeta;
  nodes: {
    [k: string]: sdk.CanvasNode;
  };
  edges: {
    [k: string]: sdk.CanvasEdge;
  };
  version: number;
  page?: CanvasGetStateOutputPage | null;
}
export interface CanvasGetStateOutputPage {
  node_count: number;
  edge_count: number;
  next_cursor: string | null;
}
export interface CanvasGetTextInput {
  workspace?: string;
  id: string;
  field?: string;
  start?: number;
}
export interface CanvasGetTextOutput {
  text: string;
  length: number;
  next_start: number | null;
  version: number;
}
export interface CanvasGetViewOutput {
  viewport?: CanvasGetViewOutputViewport | null;
  folded?: string[];
}
export interface CanvasGetViewOutputViewport {
  x: number;
  y: number;
  zoom: number;
}
export interface CanvasImportInput {
  workspace?: string;
  document: object | string;
  replace?: boolean;
}
export interface CanvasImportOutput {
  nodes: number;
  edges: number;
  version: number;
  duplicate: boolean;
  warnings: string[];
}
export interface CanvasMoveNodeInput {
  workspace?: string;
  id: string;
  x: number;
  y: number;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasOpenTextInput {
  workspace?: string;
  id: string;
  field?: string;
}
export interface CanvasOpenTextOutput {
  text: string;
  update: string;
  seed: string | null;
  version: number;
}
export interface CanvasRedoInput {
  workspace?: string;
  step?: string[] | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasRemoveEdgeInput {
  workspace?: string;
  id: string;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasRemoveNodeInput {
  workspace?: string;
  id: string;
  recursive?: boolean | null;
  reason?: string | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasReparentNodeInput {
  workspace?: string;
  id: string;
  parent: string | null;
  x?: number | null;
  y?: number | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasReplaceTextInput {
  workspace?: string;
  id: string;
  field?: string | null;
  text: string;
  base?: string | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasResizeNodeInput {
  workspace?: string;
  id: string;
  width: number;
  height: number;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasSetViewInput {
  workspace?: string;
  viewport?: CanvasGetViewOutputViewport | null;
  folded?: string[] | null;
}
export interface CanvasSpliceTextInput {
  workspace?: string;
  id: string;
  field?: string | null;
  start?: number | null;
  end?: number | null;
  text?: string | null;
  base?: string | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasUpdateEdgeInput {
  workspace?: string;
  id: string;
  label?: string | null;
  edge_type?: ("anchored" | "floating") | null;
  data?: object | null;
  label_base?: string | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasUpdateNodeInput {
  workspace?: string;
  id: string;
  label?: string | null;
  data?: object | null;
  label_base?: string | null;
  expected_version?: number;
  stack?: string;
  undoable?: boolean;
}
export interface CanvasWatchInput {
  workspace?: string;
  after?: string | null;
  snapshot?: boolean;
  edits?: boolean;
}
export interface CanvasWatchOutput {
  version: number;
  cursor: string;
  events: sdk.HubEvent[];
  state?: CanvasGetStateOutput | null;
}
export interface CommentsCreateInput {
  workspace?: string;
  body: string;
  thread?: string | null;
  mentions?: string[] | null;
  node?: string | null;
  row?: string | number | null;
  text?: CommentsCreateInputText | null;
  place?: CommentsCreateInputPlace | null;
  x?: number | null;
  y?: number | null;
  id?: string | null;
  name?: string | null;
}
export interface CommentsCreateInputText {
  field?: string;
  quote?: string | null;
  start?: number | null;
  end?: number | null;
  before?: string | null;
  after?: string | null;
}
export interface CommentsCreateInputPlace {
  slug: string;
  page: number;
  bbox?: [number, number, number, number] | null;
  quote?: string | null;
}
export interface CommentsCreateOutput {
  thread: string;
  comment: string;
  duplicate: boolean;
  version?: number | null;
}
export interface CommentsDeleteInput {
  workspace?: string;
  comment: string;
  moderate?: boolean;
}
export interface CommentsEditInput {
  workspace?: string;
  comment: string;
  body: string;
  mentions?: string[] | null;
}
export interface CommentsListInput {
  workspace?: string;
  node?: string | null;
  thread?: string | null;
  resolved?: boolean | null;
  after?: number | null;
  limit?: number;
}
export interface CommentsListOutput {
  threads: CommentsListOutputThreadsItem[];
  next: number | null;
}
export interface CommentsListOutputThreadsItem {
  id: string;
  node: string | null;
  anchor: CommentsListOutputThreadsItemAnchor;
  comments: CommentsListOutputThreadsItemCommentsItem[];
  opened_at: number;
  resolved: boolean;
  resolved_by: string | null;
  resolved_at: number | null;
}
export interface CommentsListOutputThreadsItemAnchor {
  node?: string | null;
  label?: string | null;
  row?: string | null;
  row_label?: string | null;
  text?: CommentsListOutputThreadsItemAnchorText | null;
  place?: CommentsListOutputThreadsItemAnchorPlace | null;
  x?: number | null;
  y?: number | null;
  is_detached?: boolean;
}
export interface CommentsListOutputThreadsItemAnchorText {
  field: string;
  quote: string;
  before: string;
  after: string;
  start: number;
  end: number;
}
export interface CommentsListOutputThreadsItemAnchorPlace {
  slug: string;
  page: number;
  bbox: [number, number, number, number] | null;
  quote: string | null;
}
export interface CommentsListOutputThreadsItemCommentsItem {
  id: string;
  author: string;
  author_name: string | null;
  by_member: boolean;
  body: string | null;
  mentions: string[];
  posted_at: number;
  edited_at: number | null;
}
export interface CommentsReopenInput {
  workspace?: string;
  thread: string;
}
export interface ConsumersAckInput {
  name: string;
  cursor: string;
}
export interface ConsumersAckOutput {
  name: string;
}
export interface ConsumersListOutput {
  consumers: ConsumersListOutputConsumersItem[];
}
export interface ConsumersListOutputConsumersItem {
  name: string;
  used_at: number;
  versions: {
    [k: string]: number;
  };
}
export interface ConsumersReadInput {
  name: string;
  workspaces?: string[] | "*";
  types?: string[] | null;
  start?: "beginning" | "now";
}
export interface ConsumersReadOutput {
  events: ConsumersReadOutputEventsItem[];
}
export interface ConsumersReadOutputEventsItem {
  event: sdk.HubEvent;
  key: string;
  cursor: string;
}
export interface DocumentsAbortInput {
  workspace?: string;
  slug: string;
}
export interface DocumentsAbortOutput {
  slug: string;
  node: string | null;
  name: string;
  blob: string;
  page_count: number;
  status: "aborted" | "failed" | "ingesting" | "ready";
  pages_done: number;
  problem: string | null;
  warning: string | null;
  regions: number | null;
  tables: number | null;
  pages_without_text: number[] | null;
  page_size: [number, number] | null;
  markdown: string | null;
  outdated: boolean;
  version: number;
}
export interface DocumentsAcceptChangesInput {
  workspace?: string;
  slug: string;
  ids?: string[] | null;
  candidates?: {
    [k: string]: number;
  } | null;
  edited?: "keep" | "overwrite" | "skip";
}
export interface DocumentsAcceptChangesOutput {
  settled: string[];
  skipped: DocumentsAcceptChangesOutputSkippedItem[];
  overwritten: DocumentsAcceptChangesOutputOverwrittenItem[];
  version: number;
  duplicate: boolean;
}
export interface DocumentsAcceptChangesOutputSkippedItem {
  id: string;
  cause: "edited" | "not_pending" | "shared_unit" | "uncertain";
  message: string;
}
export interface DocumentsAcceptChangesOutputOverwrittenItem {
  id: string;
  node: string;
  status: "changed" | "gone" | "uncertain" | "unchanged";
  was: string;
  now: string | null;
  name: string | null;
  row: string | null;
  column: string | null;
  edge: string | null;
  edited: string | null;
  kept: boolean;
  reason: string | null;
  candidates: DocumentsAcceptChangesOutputOverwrittenItemCandidatesItem[];
  was_ref: sdk.JsonObject | null;
  source_ref: sdk.JsonObject | null;
}
export interface DocumentsAcceptChangesOutputOverwrittenItemCandidatesItem {
  now: string;
  name: string | null;
  source_ref: sdk.JsonObject | null;
}
export interface DocumentsAuditInput {
  workspace?: string;
  unverified?: boolean;
  cursor?: number | null;
  limit?: number;
  nodes?: string[] | null;
}
export interface DocumentsAuditOutput {
  citations: DocumentsAuditOutputCitationsItem[];
  checked: number;
  unverified: number;
  differing: number;
  total: number;
  version: number;
  next: number | null;
}
export interface DocumentsAuditOutputCitationsItem {
  state: "differs" | "unchecked" | "verified";
  message: string;
  on_page: string | null;
  verified: boolean;
  reason:
    | (
        | "malformed"
        | "no_cell"
        | "no_document"
        | "no_page"
        | "no_region"
        | "not_ready"
        | "other_document"
        | "quote_elsewhere"
        | "quote_not_found"
        | "wrong_place"
      )
    | null;
  bbox: [number, number, number, number] | null;
  kind: "edge" | "node";
  id: string;
  row: number | null;
  col: number | null;
  source_ref: unknown;
  row_id: string | null;
}
export interface DocumentsChangesOutput {
  changes: DocumentsAcceptChangesOutputOverwrittenItem[];
  unchanged: DocumentsAcceptChangesOutputOverwrittenItem[];
  truncated: boolean;
  version: number;
}
export interface DocumentsCheckValuesInput {
  workspace?: string;
  values: DocumentsCheckValuesInputValuesItem[];
}
export interface DocumentsCheckValuesInputValuesItem {
  text: string | number;
  unit?: string | null;
  heading?: string | null;
  key?: string | null;
  source_ref: unknown;
}
export interface DocumentsCheckValuesOutput {
  checks: DocumentsCheckValuesOutputChecksItem[];
}
export interface DocumentsCheckValuesOutputChecksItem {
  state: "differs" | "unchecked" | "verified";
  message: string;
  on_page: string | null;
}
export interface DocumentsCorrectTableInput {
  workspace?: string;
  slug: string;
  page: number;
  /**
   * @minItems 4
   * @maxItems 4
   */
  bbox: [number, number, number, number];
  columns?: number[] | null;
  header_rows?: number | null;
}
export interface DocumentsCorrectTableOutput {
  table: DocumentsCorrectTableOutputTable;
  version: number;
}
export interface DocumentsCorrectTableOutputTable {
  id: string;
  kind: "figure" | "heading" | "margin" | "paragraph" | "table";
  page: number;
  /**
   * @minItems 4
   * @maxItems 4
   */
  bbox: [number, number, number, number];
  text: string;
  source_ref: wire.SourceRef;
  cells?: DocumentsCorrectTableOutputTableCellsItem[] | null;
  continues?: string | null;
  continued?: boolean;
  header_rows?: number | null;
  correction?: DocumentsCorrectTableOutputTableCorrection | null;
}
export interface DocumentsCorrectTableOutputTableCellsItem {
  row: number;
  col: number;
  row_span: number;
  col_span: number;
  text: string;
  /**
   * @minItems 4
   * @maxItems 4
   */
  bbox: [number, number, number, number];
  source_ref: wire.SourceRef;
}
export interface DocumentsCorrectTableOutputTableCorrection {
  /**
   * @minItems 4
   * @maxItems 4
   */
  bbox: [number, number, number, number];
  columns?: number[] | null;
  header_rows?: number | null;
}
export interface DocumentsDismissChangesInput {
  workspace?: string;
  slug: string;
  ids: string[];
}
export interface DocumentsExportCsvInput {
  workspace?: string;
  slug?: string | null;
  region_id?: string | null;
  node?: string | null;
}
export interface DocumentsExportCsvOutput {
  name: string;
  csv: string;
}
export interface DocumentsIngestInput {
  workspace?: string;
  blob: string;
  name: string;
  password?: string | null;
  x?: number | null;
  y?: number | null;
  wait?: boolean;
  replaces?: string | null;
}
export interface DocumentsIngestOutput {
  slug: string;
  node: string | null;
  name: string;
  blob: string;
  page_count: number;
  status: "aborted" | "failed" | "ingesting" | "ready";
  pages_done: number;
  problem: string | null;
  warning: string | null;
  regions: number | null;
  tables: number | null;
  pages_without_text: number[] | null;
  page_size: [number, number] | null;
  markdown: string | null;
  outdated: boolean;
  version: number;
  changes?: DocumentsAcceptChangesOutputOverwrittenItem[] | null;
  unchanged?: DocumentsAcceptChangesOutputOverwrittenItem[] | null;
  truncated?: boolean;
}
export interface DocumentsListOutput {
  documents: DocumentsAbortOutput[];
}
export interface DocumentsMarkdownInput {
  workspace?: string;
  slug: string;
  offset?: number;
  max_bytes?: number;
}
export interface DocumentsMarkdownOutput {
  text: string;
  next: number | null;
}
export interface DocumentsPageInput {
  workspace?: string;
  slug: string;
  page: number;
}
export interface DocumentsPageOutput {
  page: number;
  width: number;
  height: number;
  source: "none" | "ocr" | "text";
  text: string;
  lines: DocumentsPageOutputLinesItem[];
  regions: DocumentsCorrectTableOutputTable[];
}
export interface DocumentsPageOutputLinesItem {
  text: string;
  /**
   * @minItems 4
   * @maxItems 4
   */
  bbox: [number, number, number, number];
  words: DocumentsPageOutputLinesItemWordsItem[];
}
export interface DocumentsPageOutputLinesItemWordsItem {
  text: string;
  /**
   * @minItems 4
   * @maxItems 4
   */
  bbox: [number, number, number, number];
}
export interface DocumentsPlaceInput {
  workspace?: string;
  slug: string;
  region_id?: string | null;
  rows?: number[] | null;
  page?: number | null;
  bbox?: [number, number, number, number] | null;
  x?: number | null;
  y?: number | null;
  parent?: string | null;
  into?: string | null;
  whole?: boolean;
}
export interface DocumentsPlaceOutput {
  node: string;
  edges: string[];
  version: number;
}
export interface DocumentsPreviewTableOutput {
  table: DocumentsCorrectTableOutputTable | null;
}
export interface DocumentsRegionsInput {
  workspace?: string;
  slug: string;
  page?: number | null;
  kind?: ("figure" | "heading" | "margin" | "paragraph" | "table") | null;
  cells?: boolean;
  cursor?: string | null;
  max_bytes?: number;
}
export interface DocumentsRegionsOutput {
  regions: DocumentsCorrectTableOutputTable[];
  next: string | null;
  next_page: number | null;
}
export interface DocumentsRemoveCorrectionInput {
  workspace?: string;
  slug: string;
  region_id: string;
}
export interface DocumentsRemoveCorrectionOutput {
  version: number;
}
export interface DocumentsRenderInput {
  workspace?: string;
  slug: string;
  page: number;
  scale?: number;
}
export interface DocumentsRenderOutput {
  media_type: string;
  base64: string;
}
export interface DocumentsRereadInput {
  workspace?: string;
  slug: string;
  wait?: boolean;
}
export interface DocumentsSearchInput {
  workspace?: string;
  query: string;
  limit?: number;
  slug?: string | null;
}
export interface DocumentsSearchOutput {
  hits: DocumentsSearchOutputHitsItem[];
  partial?: boolean;
}
export interface DocumentsSearchOutputHitsItem {
  text: string;
  kind: "figure" | "heading" | "margin" | "paragraph" | "table";
  name: string;
  score: number;
  source_ref: wire.SourceRef;
  partial?: boolean;
  missing?: string[];
  replaced?: boolean;
}
export interface DocumentsSimilarOutput {
  documents: DocumentsSimilarOutputDocumentsItem[];
}
export interface DocumentsSimilarOutputDocumentsItem {
  slug: string;
  name: string;
  like_name: boolean;
  shared: number;
}
export interface DocumentsTraceInput {
  workspace?: string;
  result: string;
}
export interface DocumentsTraceOutput {
  kind: "node" | "simulation" | "workflow";
  id: string;
  stale?: boolean;
  sources: DocumentsTraceOutputSourcesItem[];
  unsourced?: string[];
  truncated?: boolean;
}
export interface DocumentsTraceOutputSourcesItem {
  name?: string | null;
  text: string;
  value?: unknown;
  unit?: string | null;
  node?: string | null;
  version?: number | null;
  source_ref: sdk.JsonObject;
  document?: string | null;
  bbox?: number[] | null;
  state?: "differs" | "unchecked" | "verified";
  verified?: boolean;
  edited?: boolean;
  message?: string;
  on_page?: string | null;
  chunk?: number | null;
}
export interface DocumentsUpdateRowInput {
  workspace?: string;
  node: string;
  row: number | string;
  key?: string | null;
  value?: string | number | boolean | null;
}
export interface DocumentsVerifyInput {
  workspace?: string;
  source_ref: object;
  value?: string | number | null;
  unit?: string | null;
}
export interface DocumentsVerifyOutput {
  state: "differs" | "unchecked" | "verified";
  message: string;
  on_page: string | null;
  verified: boolean;
  reason:
    | (
        | "malformed"
        | "no_cell"
        | "no_document"
        | "no_page"
        | "no_region"
        | "not_ready"
        | "other_document"
        | "quote_elsewhere"
        | "quote_not_found"
        | "wrong_place"
      )
    | null;
  bbox: [number, number, number, number] | null;
}
export interface HistoryCheckpointsInput {
  workspace?: string;
  after?: number;
  before?: number | null;
  order?: "newest" | "oldest";
  limit?: number;
  max_bytes?: number;
}
export interface HistoryCheckpointsOutput {
  checkpoints: HistoryCheckpointsOutputCheckpointsItem[];
  next: number | null;
  version: number;
}
export interface HistoryCheckpointsOutputCheckpointsItem {
  name: string;
  version: number;
  ts: number;
  actor: string;
}
export interface HistoryDiffInput {
  workspace?: string;
  from_version?: number | null;
  from_at?: (number | string) | null;
  from_checkpoint?: string | null;
  to_version?: number | null;
  to_at?: (number | string) | null;
  to_checkpoint?: string | null;
}
export interface HistoryDiffOutput {
  from_version: number;
  to_version: number;
  nodes: HistoryDiffOutputNodes;
  edges: HistoryDiffOutputEdges;
}
export interface HistoryDiffOutputNodes {
  added: sdk.CanvasNode[];
  removed: sdk.CanvasNode[];
  changed: HistoryDiffOutputNodesChangedItem[];
}
export interface HistoryDiffOutputNodesChangedItem {
  before: sdk.CanvasNode;
  after: sdk.CanvasNode;
  fields: string[];
  edits: sdk.JsonObject[];
}
export interface HistoryDiffOutputEdges {
  added: sdk.CanvasEdge[];
  removed: sdk.CanvasEdge[];
  changed: HistoryDiffOutputEdgesChangedItem[];
}
export interface HistoryDiffOutputEdgesChangedItem {
  before: sdk.CanvasEdge;
  after: sdk.CanvasEdge;
  fields: string[];
  edits: sdk.JsonObject[];
}
export interface HistoryEventsInput {
  workspace?: string;
  after?: number;
  before?: number | null;
  order?: "newest" | "oldest";
  limit?: number;
  max_bytes?: number;
  node?: string | null;
  edge?: string | null;
  actor?: string | null;
  type?: string | string[] | null;
  since?: (number | string) | null;
  until?: (number | string) | null;
  structural?: boolean;
}
export interface HistoryEventsOutput {
  events: sdk.HubEvent[];
  next: number | null;
  version: number;
  start: number;
}
export interface HistoryGetNodeOutput {
  status: "gone" | "present";
  node: sdk.CanvasNode;
  gone: HistoryGetNodeOutputGone | null;
  version: number;
}
export interface HistoryGetNodeOutputGone {
  actor: string;
  ts: number;
  version: number;
  cause: "cleared" | "redo" | "removed" | "restore" | "revert" | "undo";
  reason: string | null;
}
export interface HistoryRedactInput {
  workspace?: string;
  node?: string | null;
  edge?: string | null;
}
export interface HistoryRedactOutput {
  version: number;
  start: number;
  freed_bytes: number;
  warnings: string[];
}
export interface HistoryRestoreInput {
  workspace?: string;
  version?: number | null;
  at?: (number | string) | null;
  checkpoint?: string | null;
  nodes?: string[] | null;
  expected_version?: number | null;
}
export interface HistoryRevertInput {
  workspace?: string;
  actor: string;
  version?: number | null;
  at?: (number | string) | null;
  checkpoint?: string | null;
  expected_version?: number | null;
}
export interface HistoryStructureEventsInput {
  workspace?: string;
  after?: number;
  before?: number | null;
  order?: "newest" | "oldest";
  limit?: number;
  max_bytes?: number;
  node?: string | null;
  edge?: string | null;
  actor?: string | null;
  type?: string | string[] | null;
  since?: (number | string) | null;
  until?: (number | string) | null;
}
export interface HistoryStructureEventsOutput {
  rows: HistoryStructureEventsOutputRowsItem[];
  next: number | null;
  version: number;
}
export interface HistoryStructureEventsOutputRowsItem {
  id: string;
  event_type: string;
  workspace_id: string | null;
  agent_id: string | null;
  target_id: string | null;
  payload: sdk.JsonObject;
  created_at: number;
  version: number;
  actor: string;
}
export interface HistoryTrimInput {
  workspace?: string;
  before: number;
}
export interface InboxListInput {
  unread?: boolean;
  before?: number | null;
  limit?: number;
}
export interface InboxListOutput {
  items: InboxListOutputItemsItem[];
  unread: number;
  unread_by_workspace: {
    [k: string]: number;
  };
  next: number | null;
}
export interface InboxListOutputItemsItem {
  id: string;
  kind: "invitation" | "mention" | "reply";
  workspace: string;
  title: string;
  actor: string;
  actor_name: string;
  text: string;
  thread: string | null;
  comment: string | null;
  at: number;
  is_read: boolean;
}
export interface InboxMarkReadInput {
  ids?: string[] | null;
  only?: string | null;
  thread?: string | null;
}
export interface InboxMarkReadOutput {
  marked: number;
}
export interface InboxWatchInput {
  only?: string | null;
  kind?: ("invitation" | "mention" | "reply") | null;
  limit?: number;
}
export interface LinksCreateInput {
  workspace?: string;
  role?: "commenter" | "editor" | "proposer" | "viewer";
  execute?: boolean;
  expires_in?: number | null;
  label?: string | null;
}
export interface LinksCreateOutput {
  token: string;
  token_id: string;
  expires_at: number | null;
}
export interface LinksJoinOutput {
  id: string;
  token: string;
  workspace: string | null;
}
export interface LinksListOutput {
  links: LinksListOutputLinksItem[];
}
export interface LinksListOutputLinksItem {
  token_id: string;
  label: string | null;
  role: ("commenter" | "editor" | "owner" | "proposer" | "viewer") | null;
  execute: boolean;
  created_by: string | null;
  created_at: number;
  expires_at: number | null;
}
export interface LinksRevokeInput {
  workspace?: string;
  token_id: string;
}
export interface MembersListOutput {
  members: MembersListOutputMembersItem[];
}
export interface MembersListOutputMembersItem {
  user: string;
  role: "commenter" | "editor" | "owner" | "proposer" | "viewer";
  execute: boolean;
  name: string | null;
  disabled: boolean;
}
export interface MembersRemoveInput {
  workspace?: string;
  user: string;
}
export interface MembersSetInput {
  workspace?: string;
  user: string;
  role: "commenter" | "editor" | "owner" | "proposer" | "viewer";
  execute?: boolean;
}
export interface NotebooksAddCellInput {
  workspace?: string;
  notebook: string;
  source?: string;
  cell_type?: "code" | "markdown" | "raw";
  index?: number | null;
}
export interface NotebooksAddCellOutput {
  cell: string;
  version: number;
}
export interface NotebooksAttachInput {
  workspace?: string;
  notebook: string;
}
export interface NotebooksAttachOutput {
  workspace: string;
  notebook: string | null;
  kernel: string;
  token: string;
  name: string;
  language: string;
  heartbeat: number;
  idle_timeout: number | null;
}
export interface NotebooksCallScriptInput {
  workspace?: string;
  node: string;
  arguments?: object | null;
  version?: number | null;
}
export interface NotebooksCallScriptOutput {
  result: unknown;
  printed: string;
}
export interface NotebooksCompleteInput {
  workspace?: string;
  cell: string;
  cursor?: number | null;
}
export interface NotebooksCompleteOutput {
  matches: string[];
  start: number;
  end: number;
}
export interface NotebooksCreateInput {
  workspace?: string;
  name?: string;
  sources?: string[] | null;
  kernel?: string;
  x?: number | null;
  y?: number | null;
}
export interface NotebooksCreateOutput {
  notebook: string;
  path: string | null;
  cells: string[];
  version: number;
}
export interface NotebooksExecuteInput {
  workspace?: string;
  cell: string;
  variables?: object | null;
  wait?: boolean;
  source_hashes?: string[] | null;
}
export interface NotebooksExecuteOutput {
  execution: string;
  cell: string;
  seq: number;
  status?: "aborted" | "error" | "ok" | "queued";
  execution_count?: number | null;
  outputs?: sdk.JsonObject[];
  text?: string;
  error?: string | null;
  elapsed?: number | null;
  version: number;
}
export interface NotebooksExecuteAllInput {
  workspace?: string;
  notebook: string;
  wait?: boolean;
  source_hashes?: string[] | null;
}
export interface NotebooksExecuteAllOutput {
  executions: NotebooksExecuteOutput[];
}
export interface NotebooksExportInput {
  workspace?: string;
  notebook: string;
  version?: number | null;
}
export interface NotebooksExportOutput {
  blob: string;
  name: string;
  size: number;
}
export interface NotebooksGetOutput {
  notebook: string;
  name: string;
  path: string | null;
  problem: string | null;
  kernel: sdk.JsonObject;
  queued: number;
  cells: NotebooksGetOutputCellsItem[];
  version: number;
}
export interface NotebooksGetOutputCellsItem {
  cell: string;
  cell_type: string;
  source: string;
  execution_count: number | null;
  outputs: sdk.JsonObject[];
}
export interface NotebooksHistoryInput {
  workspace?: string;
  notebook: string;
  limit?: number;
}
export interface NotebooksHistoryOutput {
  sources: string[];
}
export interface NotebooksImportInput {
  workspace?: string;
  blob: string;
  name: string;
  x?: number | null;
  y?: number | null;
}
export interface NotebooksInterruptOutput {
  status: string;
  name: string | null;
  message: string | null;
  version: number;
}
export interface NotebooksKernelspecsOutput {
  kernelspecs: sdk.JsonObject[];
}
export interface NotebooksListOutput {
  notebooks: NotebooksListOutputNotebooksItem[];
}
export interface NotebooksListOutputNotebooksItem {
  notebook: string;
  name: string;
  path: string | null;
  problem: string | null;
  kernel: sdk.JsonObject;
  queued: number;
}
export interface NotebooksListEverOutput {
  notebooks: NotebooksListEverOutputNotebooksItem[];
}
export interface NotebooksListEverOutputNotebooksItem {
  notebook: string;
  name: string;
  present: boolean;
}
export interface NotebooksListFilesOutput {
  paths: string[];
}
export interface NotebooksListStatesInput {
  workspace?: string;
  notebook: string;
  before?: number | null;
  limit?: number;
}
export interface NotebooksListStatesOutput {
  states: NotebooksListStatesOutputStatesItem[];
}
export interface NotebooksListStatesOutputStatesItem {
  version: number;
  ts: number;
  actor: string;
  cells: number;
}
export interface NotebooksMoveCellInput {
  workspace?: string;
  cell: string;
  index?: number | null;
}
export interface NotebooksOpenInput {
  workspace?: string;
  path: string;
  x?: number | null;
  y?: number | null;
}
export interface NotebooksRenewKernelInput {
  workspace?: string;
  kernel: string;
  notebook: string | null;
}
export interface NotebooksRenewKernelOutput {
  token: string;
}
export interface NotebooksReportExecutionInput {
  workspace?: string;
  kernel: string;
  notebook: string;
  id: string;
  cell: string;
  status: ("aborted" | "error" | "ok") | null;
  execution_count: number | null;
  elapsed: number | null;
  outputs: object[];
}
export interface NotebooksReportIdleInput {
  workspace?: string;
  kernel: string;
  notebook: string | null;
  message: string;
}
export interface NotebooksReportIdleOutput {
  stop: boolean;
}
export interface NotebooksReportKernelInput {
  workspace?: string;
  kernel: string;
  notebook: string | null;
  status: "dead" | "idle" | "stopped";
  name: string;
  message?: string | null;
}
export interface NotebooksSaveInput {
  workspace?: string;
  notebook: string;
  path?: string | null;
  format?: boolean;
}
export interface NotebooksSaveOutput {
  notebook: string;
  path: string;
  version: number;
}
export interface NotebooksSendCommInput {
  workspace?: string;
  notebook: string;
  type: "comm_close" | "comm_msg" | "comm_open";
  content: object;
  buffers?: string[] | null;
}
export interface NotebooksSendCommOutput {
  messages: sdk.JsonObject[];
}
export interface OperationsCompareInput {
  source: string;
  target: string;
  given?: string[];
}
export interface OperationsCompareOutput {
  compatible: boolean | null;
  detail?: string | null;
  mismatches?: OperationsCompareOutputMismatchesItem[];
}
export interface OperationsCompareOutputMismatchesItem {
  path: string;
  expected: string;
  actual: string;
}
export interface OperationsDescribeInput {
  operations: string[];
}
export interface OperationsDescribeOutput {
  operations: OperationsDescribeOutputOperationsItem[];
}
export interface OperationsDescribeOutputOperationsItem {
  name: string;
  type: "mutation" | "query" | "subscription";
  description?: string | null;
  input_schema?: sdk.JsonObject | boolean | null;
  output_schema?: sdk.JsonObject | boolean | null;
  access?: OperationsDescribeOutputOperationsItemAccess | null;
  errors?: OperationsDescribeOutputOperationsItemErrorsItem[] | null;
  source: string;
  tool: boolean;
  tool_options?: OperationsDescribeOutputOperationsItemToolOptions | null;
}
export interface OperationsDescribeOutputOperationsItemAccess {
  scopes?: string[];
  right?: ("comment" | "execute" | "manage" | "propose" | "read" | "share" | "write") | null;
}
export interface OperationsDescribeOutputOperationsItemErrorsItem {
  code: string;
  description?: string;
  http_status?: number;
}
export interface OperationsDescribeOutputOperationsItemToolOptions {
  listed?: boolean;
  name?: string | null;
  defaults?: sdk.JsonObject | null;
  paged?: boolean;
  image?: boolean;
  open_world?: boolean;
  instructions?: string | null;
}
export interface OperationsGraphInput {
  namespaces?: string[] | null;
  given?: string[];
}
export interface OperationsGraphOutput {
  options: sdk.JsonObject;
  attributes?: sdk.JsonObject;
  nodes: sdk.JsonObject[];
  edges: sdk.JsonObject[];
}
export interface OperationsListInput {
  query?: string;
}
export interface OperationsListOutput {
  operations: OperationsListOutputOperationsItem[];
}
export interface OperationsListOutputOperationsItem {
  name: string;
  type: "mutation" | "query" | "subscription";
  description: string | null;
  source: string;
  tool: boolean;
  tool_options?: OperationsDescribeOutputOperationsItemToolOptions | null;
}
export interface OperationsValidateTemplateInput {
  steps: string[];
  given?: string[];
}
export interface OperationsValidateTemplateOutput {
  valid: boolean;
  problems: OperationsValidateTemplateOutputProblemsItem[];
  unchecked: number[];
}
export interface OperationsValidateTemplateOutputProblemsItem {
  step: number;
  kind: "cycle" | "incompatible" | "unknown_operation";
  message: string;
  mismatches?: OperationsCompareOutputMismatchesItem[];
}
export interface SimulationCheckInput {
  workspace?: string;
  model: string;
}
export interface SimulationCheckOutput {
  inputs: SimulationCheckOutputInputsItem[];
  version: number;
}
export interface SimulationCheckOutputInputsItem {
  name: string;
  origin: "call" | "node" | "row" | "series";
  given: unknown;
  col?: string | null;
  heading?: string | null;
  unit_cell?: string | null;
  unit_hints?: string[];
  units_near?: SimulationCheckOutputInputsItemUnitsNearItem[];
  multipliers?: string[];
  decimal_mark?: ("," | ".") | null;
  chosen_unit?: string | null;
  model_unit?: string | null;
  accept?: string | null;
  time?: SimulationCheckOutputInputsItemTime | null;
  problem?: string | null;
  edge?: string | null;
  node?: string | null;
  row?: number | null;
  key?: string | null;
  source_ref?: unknown;
  edited?: boolean;
  version: number;
  value?: unknown;
  unit?: string | null;
  given_unit?: string | null;
  overruled_unit?: string | null;
  time_unit?: string | null;
  span?: number[] | null;
  cause?: string | null;
  readings?: {
    [k: string]: number;
  } | null;
  offer?: SimulationCheckOutputInputsItemOffer | null;
  accepted?: boolean;
  warning?: string | null;
  state?: ("differs" | "unchecked" | "verified") | null;
  state_message?: string | null;
  run?: number | null;
}
export interface SimulationCheckOutputInputsItemUnitsNearItem {
  text: string;
  place: "cell" | "heading" | "key" | "section" | "table";
  is_doubtful?: boolean;
}
export interface SimulationCheckOutputInputsItemTime {
  col: string;
  heading: string;
  chosen_unit?: string | null;
  interpolation: "hold" | "linear";
  points: number;
  digest: string;
}
export interface SimulationCheckOutputInputsItemOffer {
  accept: string;
  value: unknown;
}
export interface SimulationChooseInput {
  workspace?: string;
  model: string;
  name: string;
  col?: number | string | null;
  unit?: string | null;
  model_unit?: string | null;
  decimal_mark?: ("" | "," | ".") | null;
  accept?: boolean | string | null;
  time_col?: number | string | null;
  time_unit?: string | null;
  interpolation?: ("hold" | "linear") | null;
}
export interface SimulationExportInput {
  workspace?: string;
  node: string;
}
export interface SimulationExportOutput {
  blob: string;
  name: string;
}
export interface SimulationGetOutput {
  model: string;
  name: string;
  fmi_version: string;
  kinds: ("co-simulation" | "model-exchange")[];
  problem: string | null;
  parameters: SimulationGetOutputParametersItem[];
  inputs: SimulationGetOutputParametersItem[];
  outputs: SimulationGetOutputParametersItem[];
  version: number;
}
export interface SimulationGetOutputParametersItem {
  name: string;
  type: "boolean" | "enumeration" | "integer" | "real" | "string";
  unit?: string | null;
  default?: unknown;
  description?: string | null;
  min?: number | null;
  max?: number | null;
  size?: number | null;
  shape?: (number | string)[] | null;
  options?: {
    [k: string]: number;
  } | null;
  is_relative?: boolean;
  is_structural?: boolean;
  is_discrete?: boolean;
}
export interface SimulationListOutput {
  models: SimulationListOutputModelsItem[];
}
export interface SimulationListOutputModelsItem {
  model: string;
  name: string;
  results: SimulationListOutputModelsItemResultsItem[];
}
export interface SimulationListOutputModelsItemResultsItem {
  node: string;
  result: string;
  stale: boolean;
  changed: string[];
}
export interface SimulationRunInput {
  workspace?: string;
  model: string;
  stop_time?: number | null;
  parameters?: object | null;
  start_time?: number | null;
  interval?: number | null;
  outputs?: string[] | null;
  kind?: ("co-simulation" | "model-exchange") | null;
  tolerance?: number | null;
  blob?: string | null;
  title?: string | null;
}
export interface SimulationRunOutput {
  result: string;
  node: string;
  samples: number;
  final: {
    [k: string]: number | null;
  };
  inputs: SimulationCheckOutputInputsItem[];
  warnings: string[];
  stale: boolean;
  version: number;
}
export interface SimulationSweepInput {
  workspace?: string;
  model: string;
  stop_time?: number | null;
  parameters?: object | null;
  start_time?: number | null;
  interval?: number | null;
  outputs?: string[] | null;
  kind?: ("co-simulation" | "model-exchange") | null;
  tolerance?: number | null;
  blob?: string | null;
  title?: string | null;
  name: string;
  values?: unknown[] | null;
  columns?: (number | string)[] | null;
  also?: string[];
  accept?: boolean;
}
export interface SimulationSweepOutput {
  node: string;
  runs: SimulationSweepOutputRunsItem[];
  inputs: SimulationCheckOutputInputsItem[];
  warnings: string[];
  stale: boolean;
  version: number;
}
export interface SimulationSweepOutputRunsItem {
  label: string;
  value: unknown;
  result: string;
  samples: number;
  final: {
    [k: string]: number | null;
  };
}
export interface SimulationUploadInput {
  workspace?: string;
  blob: string;
  name?: string;
  x?: number | null;
  y?: number | null;
}
export interface SpokesListOutput {
  spokes: SpokesListOutputSpokesItem[];
}
export interface SpokesListOutputSpokesItem {
  session: string;
  id: string;
  operations: string[];
  calls: number;
}
export interface SpokesRegisterInput {
  operations: SpokesRegisterInputOperationsItem[];
}
export interface SpokesRegisterInputOperationsItem {
  name: string;
  type: "mutation" | "query" | "subscription";
  description?: string | null;
  input_schema?: object | boolean | null;
  output_schema?: object | boolean | null;
  access?: OperationsDescribeOutputOperationsItemAccess | null;
  errors?: OperationsDescribeOutputOperationsItemErrorsItem[] | null;
}
export interface TablesImportInput {
  workspace?: string;
  blob: string;
  name: string;
  x?: number | null;
  y?: number | null;
  parent?: string | null;
  sheet?: string | number | null;
  encoding?: string | null;
  separator?: string | null;
  header?: boolean | null;
  decimal_mark?: ("," | ".") | null;
}
export interface TablesImportOutput {
  node: string;
  version: number;
  rows: number;
  columns: number;
  header: boolean;
  sheet: string | null;
  sheets: string[];
  warnings: string[];
}
export interface TokensCreateInput {
  id: string;
  scopes?: string[] | null;
  resources?: {
    [k: string]: ("comment" | "execute" | "manage" | "propose" | "read" | "share" | "write")[];
  } | null;
  expires_in?: number | null;
  link?: boolean;
}
export interface TokensCreatePersonalInput {
  name: string;
  role?: "commenter" | "editor" | "owner" | "proposer" | "viewer";
  execute?: boolean;
  workspaces?: string[] | null;
  expires_in?: number | null;
}
export interface TokensCreatePersonalOutput {
  token: string;
  token_id: string;
  expires_at: number | null;
  id: string;
}
export interface TokensListOutput {
  tokens: TokensListOutputTokensItem[];
  revoked_actors?: TokensListOutputRevokedActorsItem[];
}
export interface TokensListOutputTokensItem {
  token_id: string;
  id: string;
  scopes: string[];
  resources: {
    [k: string]: string[];
  };
  created_at: number;
  expires_at: number | null;
  revoked_at: number | null;
  link?: boolean;
  issued_by?: string | null;
  delegation?: TokensListOutputTokensItemDelegation | null;
}
export interface TokensListOutputTokensItemDelegation {
  owner: string;
  role: "commenter" | "editor" | "owner" | "proposer" | "viewer";
  execute?: boolean;
  workspaces?: string[] | null;
}
export interface TokensListOutputRevokedActorsItem {
  id: string;
  revoked_at: number;
}
export interface TokensListPersonalOutput {
  tokens: TokensListPersonalOutputTokensItem[];
}
export interface TokensListPersonalOutputTokensItem {
  token_id: string;
  id: string;
  role: "commenter" | "editor" | "owner" | "proposer" | "viewer";
  execute: boolean;
  workspaces: string[] | null;
  created_at: number;
  expires_at: number | null;
}
export interface TokensRevokeInput {
  token_id?: string | null;
  token?: string | null;
  actor?: string | null;
}
export interface TokensRevokeOutput {
  token_id?: string;
  id: string;
  scopes?: string[];
  resources?: {
    [k: string]: string[];
  };
  created_at?: number;
  expires_at?: number | null;
  revoked_at: number;
  link?: boolean;
  issued_by?: string;
  delegation?: TokensListOutputTokensItemDelegation;
}
export interface TokensRevokePersonalInput {
  token_id: string;
}
export interface VisitsChangesOutput {
  visit: VisitsChangesOutputVisit | null;
  changes: VisitsChangesOutputChanges;
  version: number;
}
export interface VisitsChangesOutputVisit {
  workspace: string;
  version: number;
  visited_at: number;
}
export interface VisitsChangesOutputChanges {
  actors?: string[];
  nodes?: VisitsChangesOutputChangesNodesItem[];
  node_count?: number;
  edge_count?: number;
  threads?: string[];
  was_cleared?: boolean;
  is_partial?: boolean;
}
export interface VisitsChangesOutputChangesNodesItem {
  id: string;
  change: "added" | "changed" | "moved" | "removed";
  actors: string[];
  label?: string;
  node_type?: string;
}
export interface VisitsListOutput {
  visits: VisitsChangesOutputVisit[];
}
export interface VisitsRecordInput {
  workspace?: string;
  version?: number | null;
}
export interface WebhooksCreateInput {
  url: string;
  workspace?: string | null;
  types?: string[] | null;
}
export interface WebhooksCreateOutput {
  webhook: string;
  secret: string;
}
export interface WebhooksDeleteInput {
  webhook: string;
}
export interface WebhooksListOutput {
  webhooks: WebhooksListOutputWebhooksItem[];
}
export interface WebhooksListOutputWebhooksItem {
  webhook: string;
  url: string;
  workspace: string | null;
  types: string[] | null;
  state: string;
  behind: number;
  failures: number;
  last_error: string | null;
  failed_at: number | null;
  retry_at: number | null;
  delivered_at: number | null;
}
export interface WebhooksReplayInput {
  webhook: string;
  workspace?: string | null;
  after?: number | null;
}
export interface WorkflowsCancelInput {
  workspace?: string;
  run: string;
}
export interface WorkflowsCancelOutput {
  run: string;
  workflow: string;
  status: "canceled" | "completed" | "failed" | "paused" | "running";
  actor: string;
  conversation: string;
  version: number;
  request_id: string;
  started_at: number;
  ended_at?: number | null;
  query?: unknown;
  question?: WorkflowsCancelOutputQuestion | null;
  error?: sdk.JsonObject | null;
  revision?: number;
  redacted?: boolean;
}
export interface WorkflowsCancelOutputQuestion {
  step: string;
  inputs: sdk.JsonObject;
  tips: string;
}
export interface WorkflowsComponentsOutput {
  components: WorkflowsComponentsOutputComponentsItem[];
  flow: sdk.JsonObject;
}
export interface WorkflowsComponentsOutputComponentsItem {
  name: string;
  group: string;
  description: string;
  schema: sdk.JsonObject;
  initial: sdk.JsonObject;
  entry: string | null;
  can_be_tool: boolean;
  title?: string | null;
}
export interface WorkflowsExportInput {
  workspace?: string;
  workflow: string;
  template?: boolean;
}
export interface WorkflowsExportOutput {
  dsl: sdk.JsonObject;
}
export interface WorkflowsForgetConversationInput {
  workspace?: string;
  workflow: string;
  conversation?: string;
}
export interface WorkflowsForgetConversationOutput {
  turns?: number;
  history?: [string, string][];
  memory?: sdk.JsonObject[];
  env?: sdk.JsonObject;
}
export interface WorkflowsGetRunOutput {
  run: string;
  workflow: string;
  status: "canceled" | "completed" | "failed" | "paused" | "running";
  actor: string;
  conversation: string;
  version: number;
  request_id: string;
  started_at: number;
  ended_at?: number | null;
  query?: unknown;
  question?: WorkflowsCancelOutputQuestion | null;
  error?: sdk.JsonObject | null;
  revision?: number;
  redacted?: boolean;
  inputs?: unknown;
  outputs?: unknown;
  usage?: sdk.JsonObject;
  steps?: {
    [k: string]: WorkflowsGetRunOutputStepsValue;
  };
  messages?: WorkflowsGetRunOutputMessagesItem[];
  sources?: sdk.JsonObject[];
}
export interface WorkflowsGetRunOutputStepsValue {
  step: string;
  node: string;
  name: string;
  component: string;
  status: "aborted" | "completed" | "failed" | "running" | "skipped" | "waiting";
  revision?: number;
  count?: number;
  request_id?: string | null;
  inputs?: unknown;
  outputs?: unknown;
  error?: string | null;
  started_at?: number | null;
  elapsed_time?: number | null;
}
export interface WorkflowsGetRunOutputMessagesItem {
  index: number;
  step: string;
  content?: string;
  is_complete?: boolean;
  chunks?: sdk.JsonObject[];
  revision?: number;
}
export interface WorkflowsImportInput {
  workspace?: string;
  dsl?: object | string | null;
  blob?: string | null;
  name?: string | null;
  file_name?: string | null;
  x?: number | null;
  y?: number | null;
}
export interface WorkflowsImportOutput {
  workflow: string;
  name: string;
  valid: boolean;
  problems: WorkflowsImportOutputProblemsItem[];
  version: number;
}
export interface WorkflowsImportOutputProblemsItem {
  severity: "error" | "warning";
  kind: string;
  message: string;
  step?: string | null;
  node?: string | null;
}
export interface WorkflowsListOutput {
  workflows: WorkflowsListOutputWorkflowsItem[];
}
export interface WorkflowsListOutputWorkflowsItem {
  workflow: string;
  name: string;
  description: string;
}
export interface WorkflowsListRunsInput {
  workspace?: string;
  workflow?: string | null;
  before?: string | null;
  limit?: number;
}
export interface WorkflowsListRunsOutput {
  runs: WorkflowsCancelOutput[];
}
export interface WorkflowsRunInput {
  workspace?: string;
  workflow: string;
  query?: string | object | null;
  inputs?: object | null;
  conversation?: string;
  run?: string | null;
  restart?: boolean;
  grant?: WorkflowsRunInputGrant | null;
}
export interface WorkflowsRunInputGrant {
  reviewed: string;
  scopes?: string[];
  resources?: object;
}
export interface WorkflowsRunOutput {
  event: string;
  message_id: string;
  created_at: number;
  task_id: string;
  data: sdk.JsonObject;
}
export interface WorkflowsRunAndWaitOutput {
  run: string;
  status: "completed" | "paused";
  messages: string[];
  chunks: sdk.JsonObject[];
  outputs: sdk.JsonObject | null;
  question: WorkflowsCancelOutputQuestion | null;
}
export interface WorkflowsValidateInput {
  workspace?: string;
  workflow: string;
}
export interface WorkflowsValidateOutput {
  workflow: string;
  valid: boolean;
  version: number;
  problems: WorkflowsImportOutputProblemsItem[];
  prologue: string;
  inputs: sdk.JsonObject;
  globals: string[];
  steps: {
    [k: string]: WorkflowsValidateOutputStepsValue;
  };
  rights: WorkflowsValidateOutputRights;
}
export interface WorkflowsValidateOutputStepsValue {
  key: string;
  outputs: string[];
  branches: string[] | null;
}
export interface WorkflowsValidateOutputRights {
  is_confined: boolean;
  other_authors: string[];
  changed: number;
  requests: WorkflowsValidateOutputRightsRequestsItem[];
  grant: sdk.JsonObject | null;
}
export interface WorkflowsValidateOutputRightsRequestsItem {
  workflow: string;
  step: string;
  node: string;
  operation: string;
  needs: string;
  can_grant: boolean;
}
export interface WorkspacesCreateInput {
  workspace?: string;
  title?: string | null;
  fresh?: boolean;
}
export interface WorkspacesDeleteOutput {
  slug: string;
}
export interface WorkspacesEraseOutput {
  workspaces: WorkspacesEraseOutputWorkspacesItem[];
  warnings: string[];
}
export interface WorkspacesEraseOutputWorkspacesItem {
  slug: string;
  title: string;
  created_at: number;
  retired_at: number;
}
export interface WorkspacesListInput {
  sizes?: boolean;
  details?: boolean;
}
export interface WorkspacesListOutput {
  workspaces: WorkspacesListOutputWorkspacesItem[];
}
export interface WorkspacesListOutputWorkspacesItem {
  slug: string;
  title: string;
  created_at: number;
  history_bytes?: number | null;
  blob_bytes?: number | null;
  changed_at?: number | null;
  owners?: string[] | null;
}
export interface WorkspacesListDeletedOutput {
  workspaces: WorkspacesEraseOutputWorkspacesItem[];
}
export interface WorkspacesRestoreInput {
  workspace?: string;
  retired_at?: number | null;
}
export interface WorkspacesSearchInput {
  text: string;
  after?: string;
}
export interface WorkspacesSearchOutput {
  workspaces: WorkspacesSearchOutputWorkspacesItem[];
  skipped: string[];
  next: string | null;
}
export interface WorkspacesSearchOutputWorkspacesItem {
  slug: string;
  title: string;
  nodes: WorkspacesSearchOutputWorkspacesItemNodesItem[];
  total: number;
}
export interface WorkspacesSearchOutputWorkspacesItemNodesItem {
  id: string;
  label: string;
  node_type: string;
  excerpt: string;
}
export interface WorkspacesSuggestSlugInput {
  stem: string;
}
export interface WorkspacesUpdateInput {
  workspace?: string;
  title: string;
}
export interface YjsGetInput {
  workspace?: string;
  node: string;
  field: string;
  state_vector?: string;
}
export interface YjsGetOutput {
  update: string;
  version: number;
}
export interface YjsGetTextInput {
  workspace?: string;
  node: string;
  field: string;
  version?: number | null;
}
export interface YjsGetTextOutput {
  text: string;
  version: number;
}
export interface YjsListInput {
  workspace?: string;
  node?: string | null;
}
export interface YjsListOutput {
  docs: YjsListOutputDocsItem[];
}
export interface YjsListOutputDocsItem {
  node: string;
  field: string;
}
export interface YjsUpdateInput {
  workspace?: string;
  node: string;
  field: string;
  update: string;
}
