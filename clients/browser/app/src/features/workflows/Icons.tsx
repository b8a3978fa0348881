// The small signs for a kind of step, and for how a step or a run stands.

import type { RunStep, RunSummary } from "@canvas-hub/client";
import {
  Ban,
  Bot,
  Braces,
  CircleCheck,
  CircleDot,
  CirclePause,
  CircleSlash,
  CircleX,
  Equal,
  FileSearch,
  Globe,
  ListFilter,
  ListOrdered,
  LoaderCircle,
  LogOut,
  type LucideIcon,
  Merge,
  MessageSquare,
  NotebookText,
  Play,
  Puzzle,
  Repeat,
  Sparkles,
  Split,
  SquareCode,
  Tags,
  TextCursorInput,
  Type,
  Zap,
} from "lucide-react";
import "./icons.css";

const BY_GROUP: Record<string, Record<string, LucideIcon>> = {
  flow: {
    begin: Play,
    switch: Split,
    iteration: ListOrdered,
    iterationitem: CircleDot,
    loop: Repeat,
    loopitem: CircleDot,
    exitloop: LogOut,
  },
  talk: { message: MessageSquare, userfillup: TextCursorInput },
  models: { llm: Sparkles, agent: Bot, categorize: Tags },
  outside: {
    retrieval: FileSearch,
    operation: Zap,
    invoke: Globe,
    cell: NotebookText,
    codeexec: SquareCode,
  },
  data: {
    stringtransform: Type,
    listoperations: ListFilter,
    dataoperations: Braces,
    variableaggregator: Merge,
    variableassigner: Equal,
  },
};

const STEP_ICONS = new Map(
  Object.entries(BY_GROUP).flatMap(([group, icons]) =>
    Object.entries(icons).map(([name, Icon]) => [name, { group, Icon }]),
  ),
);

export function StepIcon({ component }: { component: string }) {
  const { group, Icon } = STEP_ICONS.get(component.toLowerCase()) ?? { group: "", Icon: Puzzle };
  return (
    <span className="step-icon" data-group={group}>
      <Icon size={14} />
    </span>
  );
}

type Status = RunStep["status"] | RunSummary["status"];

export const STATUSES: Record<Status, { word: string; Icon: LucideIcon }> = {
  running: { word: "Running", Icon: LoaderCircle },
  waiting: { word: "Waiting", Icon: CirclePause },
  paused: { word: "Waiting for an answer", Icon: CirclePause },
  completed: { word: "Done", Icon: CircleCheck },
  failed: { word: "Failed", Icon: CircleX },
  skipped: { word: "Skipped", Icon: CircleSlash },
  aborted: { word: "Stopped", Icon: Ban },
  canceled: { word: "Stopped", Icon: Ban },
};

/** It shows the status as a word, unless it is given something else to show. */
export function StatusMark({ status, children }: { status: Status; children?: string }) {
  const { word, Icon } = STATUSES[status];
  return (
    <span className="run-mark" data-status={status} title={word}>
      <Icon
        size={14}
        className={status === "running" ? "spinning" : undefined}
        role={children ? "img" : undefined}
        aria-label={children ? word : undefined}
      />
      {children || word}
    </span>
  );
}
