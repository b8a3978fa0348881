import { CircleAlert, X } from "lucide-react";
import { useStore } from "zustand";
import { useEditor } from "../editor/context.ts";
import { Button, IconButton } from "../ui/Button.tsx";
import { formatCount } from "../ui/format.ts";
import { uploadsOf } from "./uploadQueue.ts";

/** Why files were refused, or need checking. Each stays until it is dismissed. */
export function FileProblems() {
  const queue = uploadsOf(useEditor());
  const problems = useStore(queue.store, (state) => state.problems);
  if (!problems.length) return null;
  return (
    <section className="file-problems island nokey" aria-label="Problems with files">
      {problems.length > 1 && (
        <header className="row">
          <h2 className="grows">{formatCount(problems.length, "problem")}</h2>
          <Button look="quiet" onClick={() => queue.dismiss(problems)}>
            Dismiss all
          </Button>
        </header>
      )}
      <div className="listed">
        {problems.map((problem) => (
          <div key={problem.id} role="alert" className="toast row failed">
            <CircleAlert size={16} />
            <div className="grows">
              <strong>{problem.title}</strong>
              <p className="soft">{problem.detail}</p>
            </div>
            <IconButton label="Dismiss" icon={X} onClick={() => queue.dismiss([problem])} />
          </div>
        ))}
      </div>
    </section>
  );
}
