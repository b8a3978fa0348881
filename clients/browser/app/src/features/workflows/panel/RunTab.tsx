import type { CanvasNode, HubError, RunSummary } from "@canvas-hub/client";
import { MessageSquarePlus, Play } from "lucide-react";
import {
  type FormEvent,
  type KeyboardEvent,
  type ReactNode,
  useLayoutEffect,
  useRef,
  useState,
} from "react";
import {
  Button,
  errorMessage,
  formatCount,
  formatDate,
  IconButton,
  mapOf,
  Notice,
  textOf,
  toast,
  toastError,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import { STEP } from "../graph.ts";
import { useMonitor, usePanelState } from "../hooks.ts";
import { STATUSES } from "../Icons.tsx";
import type { WorkflowMonitor } from "../monitor.ts";
import { isCurrent, monitorOf } from "../monitor.ts";
import { panelStateOf } from "../panelState.ts";
import { startRun } from "../runControl.ts";
import { Inputs, useInputs } from "./Inputs.tsx";
import { Prose } from "./Message.tsx";
import { Problems } from "./Problems.tsx";
import { Rights, useGrant } from "./Rights.tsx";
import "./run.css";
import { Steps, Turn } from "./Turn.tsx";

const MAX_TURNS = 6;
const NEAR_THE_END = 40;
const TIMEOUT_MS = 30_000;

export function RunTab({ flow }: { flow: CanvasNode }) {
  const { client } = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isPast = useEditorState((state) => state.pastVersion !== null);
  const { runs, shown, picked, leftAt, verdict, faults } = useMonitor(flow.id, (state) => state);
  const scrolling = useEndInSight(shown?.summary.run);
  if (isPast) {
    return (
      <Notice icon={Play} title="You are viewing an earlier version">
        Choose “Back to now” to see the runs.
      </Notice>
    );
  }
  const monitor = monitorOf(client, flow.id);
  const current = runs.filter((run) => isCurrent(run, leftAt));
  const turns = picked && shown ? [shown] : current.slice(-MAX_TURNS);
  const prologue = !picked && current.length <= MAX_TURNS && verdict?.prologue;
  const forget = () =>
    client.workflows.forgetConversation(flow.id, { timeout: TIMEOUT_MS }).then(() => {
      monitor.leaveConversation();
      toast("Your next run starts a new conversation");
    }, toastError("The conversation could not be cleared"));
  return (
    <>
      {runs.length > 0 && (
        <div className="run-chooser row">
          <select
            className="input"
            aria-label="Run to show"
            value={picked ?? ""}
            onChange={({ target }) => monitor.pick(target.value || null)}
          >
            <option value="">The latest runs</option>
            {runs.toReversed().map(({ summary }) => (
              <option key={summary.run} value={summary.run}>
                {lineFor(summary)}
              </option>
            ))}
          </select>
          {mayEdit && (
            <IconButton label="New conversation" icon={MessageSquarePlus} onClick={forget} />
          )}
        </div>
      )}
      <div className="transcript scrolls" role="log" aria-label="Conversation" {...scrolling}>
        {prologue && <Prose text={prologue} />}
        {turns.map((run) => (
          <Turn key={run.summary.run} monitor={monitor} run={run} />
        ))}
        {faults.runs && (
          <p className="problem">The runs cannot be read. {errorMessage(faults.runs)}</p>
        )}
        {!turns.length && !prologue && (
          <Notice icon={Play} title={runs.length ? "A new conversation" : "It has not run yet"}>
            Everyone in this workspace sees a run as it goes.
          </Notice>
        )}
      </div>
      {shown && shown.steps.size > 0 && (
        <StepsOfRun count={shown.steps.size}>
          <Steps steps={shown.steps} />
        </StepsOfRun>
      )}
      {mayEdit && <Problems workflow={flow.id} onlyErrors />}
      {mayEdit && <Composer monitor={monitor} />}
    </>
  );
}

function lineFor({ started_at, status, actor, query }: RunSummary): string {
  const about = textOf(query).slice(0, 40) || actor;
  return `${formatDate(started_at, true)} · ${STATUSES[status].word} · ${about}`;
}

/** It opens by itself when a step is selected. */
function StepsOfRun({ count, children }: { count: number; children: ReactNode }) {
  const { canvas } = useEditor();
  const selected = useEditorState(({ selection: { nodes } }) => {
    const [id = ""] = nodes;
    return nodes.size === 1 && canvas.nodes.get(id)?.node_type === STEP ? id : null;
  });
  const [isOpen, setOpen] = useState(selected !== null);
  const [seen, setSeen] = useState(selected);
  if (selected !== seen) {
    setSeen(selected);
    if (selected !== null) setOpen(true);
  }
  return (
    <details
      className="run-drawer"
      open={isOpen}
      onToggle={({ currentTarget }) => setOpen(currentTarget.open)}
    >
      <summary>{formatCount(count, "step")}</summary>
      {isOpen && children}
    </details>
  );
}

function Composer({ monitor }: { monitor: WorkflowMonitor }) {
  const panelState = panelStateOf(useEditor());
  const query = usePanelState((state) => state.query);
  const fields = useMonitor(monitor.workflow, ({ verdict }) => verdict?.inputs);
  const form = useInputs(monitor.workflow, fields ?? {});
  const rights = useMonitor(monitor.workflow, ({ verdict }) => verdict?.rights);
  const { grant, choose } = useGrant(rights);
  const [isBusy, setBusy] = useState(false);
  const [problem, setProblem] = useState("");

  async function submit(event: FormEvent) {
    event.preventDefault();
    if (isBusy) return;
    setBusy(true);
    setProblem("");
    try {
      await startRun(monitor, query.toWellFormed(), { inputs: form.values, restart: true, grant });
      choose(false);
      if (panelState.getState().query === query) panelState.setState({ query: "" });
    } catch (error) {
      setProblem(refusalOf(error as HubError));
    }
    setBusy(false);
  }

  function onKeyDown(event: KeyboardEvent<HTMLTextAreaElement>) {
    if (event.key === "Escape") event.currentTarget.blur();
    if (event.key !== "Enter" || event.shiftKey || event.nativeEvent.isComposing) return;
    event.preventDefault();
    event.currentTarget.form?.requestSubmit();
  }

  return (
    <form className="composer" aria-label="Start a run" onSubmit={submit}>
      {form.shown.length > 0 && (
        <div className="begin-fields">
          <Inputs form={form} />
        </div>
      )}
      {rights && <Rights rights={rights} grant={grant} choose={choose} />}
      {problem && (
        <p className="problem" role="alert">
          {problem}
        </p>
      )}
      <div className="row">
        <textarea
          className="input"
          aria-label="Query"
          placeholder="Ask something…"
          rows={1}
          value={query}
          onChange={({ target }) => panelState.setState({ query: target.value })}
          onKeyDown={onKeyDown}
        />
        <Button type="submit" look="primary" icon={Play} disabled={isBusy}>
          Run
        </Button>
      </div>
    </form>
  );
}

/** The errors and the rights are listed just above it. */
function refusalOf(error: HubError): string {
  if (error.code === "WORKFLOW_INVALID") return "It cannot run while it has errors.";
  if (mapOf(error.details).reason === "stale_grant")
    return "Someone has just changed the workflow. Check its steps again.";
  return errorMessage(error);
}

/** It follows what is added, unless its reader has scrolled up since `run` came into sight. */
function useEndInSight(run: string | undefined) {
  const ref = useRef<HTMLDivElement>(null);
  const last = useRef({ run, isFollowing: true, top: 0 }).current;
  useLayoutEffect(() => {
    const list = ref.current;
    if (last.run !== run) Object.assign(last, { run, isFollowing: true });
    if (list && last.isFollowing) list.scrollTop = list.scrollHeight;
  });
  function onScroll() {
    const { scrollTop, scrollHeight, clientHeight } = ref.current as HTMLElement;
    if (scrollHeight - scrollTop - clientHeight < NEAR_THE_END) last.isFollowing = true;
    else if (scrollTop < last.top) last.isFollowing = false;
    last.top = scrollTop;
  }
  return { ref, onScroll };
}
