// Starting, answering and stopping runs. What they do shows through the signals, as for everyone.

import type { HubError, RunOptions } from "@canvas-hub/client";
import { toastError } from "../../plugin-api/index.ts";
import type { WorkflowMonitor } from "./monitor.ts";

/**
 * Resolves when the hub has taken the run on, and rejects if it refuses. A run stops when its caller
 * stops reading, so this reads on to the end, whatever is on the screen by then.
 */
export async function startRun(
  monitor: WorkflowMonitor,
  query: string | null,
  options: RunOptions,
): Promise<void> {
  const { client, workflow } = monitor;
  if (client.status === "offline")
    throw new Error("you are offline. Run it when you are back online");
  await client.flush();
  const events = client.workflows.run(workflow, query, options);
  const first = await events.next().finally(() => monitor.check());
  if (first.done) return;
  monitor.pick(null);
  monitor.read(first.value.task_id);

  const warn = (event: Event) => event.preventDefault();
  addEventListener("beforeunload", warn);
  let isTold = first.value.event === "error";
  const readOn = async () => {
    for await (const { event } of events) isTold = event === "error";
  };
  readOn()
    .catch(
      (error: HubError) =>
        isTold || client.isClosed || toastError("The connection to the run was lost")(error),
    )
    .finally(() => removeEventListener("beforeunload", warn));
}

export function stopRun(monitor: WorkflowMonitor, run: string): void {
  const stopped = async () => {
    if (monitor.client.status === "offline") throw new Error("the hub cannot be reached");
    monitor.take(run, { summary: await monitor.client.workflows.cancel(run) });
  };
  stopped().catch(toastError("The run was not stopped"));
}
