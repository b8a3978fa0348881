// Starting and stopping a model, and how far everyone's runs are.

import {
  type HubError,
  newId,
  type SimulationProgress,
  type SweepOptions,
} from "@canvas-hub/client";
import { createStore, useStore } from "zustand";
import type { Editor } from "../../plugin-api/index.ts";
import {
  isEnabled,
  onHubSignal,
  perEditor,
  toastError,
  useEditor,
  useEditorState,
  whyDisabled,
} from "../../plugin-api/index.ts";

export interface Run extends SimulationProgress {
  /** Only a run of this tab's own has one. */
  stop?: AbortController;
}

interface State {
  runs: Run[];
  /** This tab's last run, if it failed. */
  failed: { model: string; error: HubError } | null;
}

const MAX_RUNS = 100;

/** It outlives a node's view, which goes when the node leaves the screen. */
class Runner {
  readonly store = createStore<State>(() => ({ runs: [], failed: null }));
  readonly #editor: Editor;

  constructor(editor: Editor) {
    this.#editor = editor;
    const { client } = editor;
    onHubSignal<SimulationProgress>(client, "SimulationProgress", (progress) =>
      this.#onProgress(progress),
    );
    client.on("status", (status) => {
      // Their ends would go unheard.
      if (status === "offline") this.#keep(({ stop }) => stop !== undefined);
    });
  }

  /** With `swept`, it is a sweep of that variable. */
  async start(model: string, options: SweepOptions = {}, swept?: string): Promise<void> {
    const editor = this.#editor;
    const { client } = editor;
    const [requestId, stop] = [newId(), new AbortController()];
    const run: Run = { model, request_id: requestId, actor: "", status: "waiting", stop };
    this.store.setState(({ runs }) => ({ runs: [...runs, run], failed: null }));
    const warn = (event: Event) => event.preventDefault();
    addEventListener("beforeunload", warn);
    try {
      const { parameters, ...call } = { ...options, requestId, signal: stop.signal };
      const { node } = await (swept === undefined
        ? client.simulation.run(model, parameters, call)
        : client.simulation.sweep(model, swept, { ...call, parameters }));
      if (editor.isWriting || !editor.canvas.nodes.has(node)) return;
      editor.select([node]);
      editor.camera.panTo(node);
    } catch (error) {
      if (stop.signal.aborted || client.isClosed) return;
      this.store.setState({ failed: { model, error: error as HubError } });
      toastError("The simulation failed")(error);
    } finally {
      removeEventListener("beforeunload", warn);
      this.#keep(({ request_id }) => request_id !== requestId);
    }
  }

  dismiss(): void {
    this.store.setState({ failed: null });
  }

  #onProgress(progress: SimulationProgress): void {
    const isIt = ({ request_id }: Run) => request_id === progress.request_id;
    if (progress.status !== "waiting" && progress.status !== "running") {
      this.#keep((run) => !isIt(run) || run.stop !== undefined);
      return;
    }
    this.store.setState(({ runs }) => ({
      runs: runs.some(isIt)
        ? runs.map((run) => (isIt(run) ? { ...run, ...progress } : run))
        : [...runs, progress].slice(0, MAX_RUNS),
    }));
  }

  #keep(isKept: (run: Run) => boolean): void {
    this.store.setState(({ runs }) => ({ runs: runs.filter(isKept) }));
  }
}

export const runnerOf = perEditor((editor) => new Runner(editor));

/** This tab's run of the model, or else the latest of anyone's. */
export function useRun(model: string): Run | undefined {
  return useStore(runnerOf(useEditor()).store, ({ runs }) => {
    const own = runs.find((each) => each.model === model && each.stop);
    return own ?? runs.findLast((each) => each.model === model);
  });
}

export function useFailure(model: string): HubError | undefined {
  return useStore(runnerOf(useEditor()).store, ({ failed }) =>
    failed?.model === model ? failed.error : undefined,
  );
}

/** Why this person cannot run a model just now. */
export function useWhyUnavailable(): string | undefined {
  const { client } = useEditor();
  return useEditorState(({ pastVersion, status }) => {
    if (!isEnabled("simulation")) return whyDisabled("simulation");
    if (pastVersion !== null) return "You are viewing an earlier version, which cannot be run.";
    if (!client.may("execute"))
      return "You need the “execute” right to run a model, because a model is code.";
    if (status === "offline") return "You are offline. Run it when you are back online.";
  });
}
