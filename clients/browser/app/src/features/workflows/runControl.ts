// Starting, answering and stopping runs. What they do shows through the signals, as for everyone.

import type { HubError, RunOptions } from "@canvas-hub/client";
import { toastError } from "../../plugin-api/index.ts";
import type { Watch } from "./monitor.ts";

/**
 * Resolves when the hub has taken the run on, and rejects if it refuses. A run stops when its caller
 * stops reading, so this reads on to the end, whatever is on the screen by then.
 */
export async function drive(
  watch: Watch,
  query: string | null,
  options: RunOptions,
): Promise<void> {
  const { client, workflow } = watch;
  if (client.status === "offline") throw new Error("it can run when the hub is back");
  await client.flush();
  const events = client.workflows.run(workflow, query, options);
  const first = await events.next().finally(() => watch.check());
  if (first.done) return;
  watch.pick(null);
  watch.read(first.value.task_id);

  const warn = (event: Event) => event.preventDefault();
  addEventListener("beforeunload", warn);
  let isTold = first.value.event === "error";
  const readOn = async () => {
    for await (const { event } of events) isTold = event === "error";
  };
  readOn()
    .catch(
      (error: HubError) => isTold || client.isClosed || toastError("The run was cut off")(error),
    )
    .finally(() => removeEventListener("beforeunload", warn));
}

export function stopRun(watch: Watch, run: string): void {
  const stopped = async () => {
    if (watch.client.status === "offline") throw new Error("the hub is away");
    watch.take(run, { summary: await watch.client.workflows.cancel(run) });
  };
  stopped().catch(toastError("The run was not stopped"));
}
