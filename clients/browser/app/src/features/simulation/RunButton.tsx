import { Play, Square } from "lucide-react";
import { Button } from "../../plugin-api/index.ts";
import { useRun, useWhyUnavailable } from "./runs.ts";

interface Props {
  model: string;
  verb: string;
  /** Why the model itself cannot run. */
  problem?: string;
  onRun(): void;
}

/** It is Stop while this tab's own run goes on. */
export function RunButton({ model, verb, problem, onRun }: Props) {
  const stop = useRun(model)?.stop;
  const unavailable = useWhyUnavailable() ?? problem;
  return (
    <span className="nodrag" title={unavailable}>
      {stop ? (
        // The second half of a double click on Run is not meant for this.
        <Button icon={Square} onClick={({ detail }) => detail < 2 && stop.abort()}>
          Stop
        </Button>
      ) : (
        <Button look="primary" icon={Play} disabled={Boolean(unavailable)} onClick={onRun}>
          {verb}
        </Button>
      )}
    </span>
  );
}
