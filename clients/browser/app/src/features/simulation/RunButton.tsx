import { Play, Square } from "lucide-react";
import { Button } from "../../plugin-api/index.ts";
import { useObstacle, useRun } from "./runs.ts";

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
  const obstacle = useObstacle() ?? problem;
  return (
    <span className="nodrag" title={obstacle}>
      {stop ? (
        // The second half of a double click on Run is not meant for this.
        <Button icon={Square} onClick={({ detail }) => detail < 2 && stop.abort()}>
          Stop
        </Button>
      ) : (
        <Button look="primary" icon={Play} disabled={Boolean(obstacle)} onClick={onRun}>
          {verb}
        </Button>
      )}
    </span>
  );
}
