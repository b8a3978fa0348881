import {
  Activity,
  Ban,
  CircleCheck,
  CircleDashed,
  CircleX,
  LoaderCircle,
  Square,
  TriangleAlert,
} from "lucide-react";
import { useEffect, useState } from "react";
import {
  errorMessage,
  formatDuration,
  IconButton,
  Loading,
  Notice,
  toastError,
  useEditor,
  useEditorState,
} from "../../plugin-api/index.ts";
import "./calls.css";
import type { Call } from "./useCalls.ts";
import { isLive, useCalls } from "./useCalls.ts";

const ICONS = {
  pending: CircleDashed,
  running: LoaderCircle,
  completed: CircleCheck,
  failed: CircleX,
  aborted: Ban,
};
const TICK_MS = 100;

type Children = Map<string | null, Call[]>;

export default function Calls() {
  const list = useCalls(useEditor().client);
  if (list === null) return <Loading />;
  if (list instanceof Error) {
    return (
      <Notice icon={TriangleAlert} title="The calls cannot be shown">
        {errorMessage(list)}
      </Notice>
    );
  }
  const { calls, skew } = list;
  if (!calls.size) {
    return (
      <Notice icon={Activity} title="No calls yet">
        Operations that bots and agents call appear here as they run.
      </Notice>
    );
  }
  const children: Children = Map.groupBy(calls.values(), ({ parent_id }) =>
    calls.has(parent_id ?? "") ? parent_id : null,
  );
  children
    .get(null)
    ?.sort((a, b) => Number(isLive(b)) - Number(isLive(a)) || b.requested_at - a.requested_at);
  return <Branches parent={null} tree={children} skew={skew} />;
}

function Branches({ parent, tree, skew }: { parent: string | null; tree: Children; skew: number }) {
  return (
    <ul className={`plain ${parent === null ? "calls" : "branches"}`}>
      {tree.get(parent)?.map((call) => (
        <li key={call.id}>
          <Row call={call} skew={skew} />
          {tree.has(call.id) && <Branches parent={call.id} tree={tree} skew={skew} />}
        </li>
      ))}
    </ul>
  );
}

function Row({ call, skew }: { call: Call; skew: number }) {
  const { client } = useEditor();
  const mayAbort = useEditorState((state) => state.mayEdit) || call.caller === client.identity.id;
  const [isOpen, setOpen] = useState(false);
  const Icon = ICONS[call.status];
  const abort = () =>
    client
      .call("calls.abort", {
        request_id: call.request_id,
        reason: `stopped by ${client.identity.id}`,
      })
      .catch(toastError("The call was not aborted"));
  return (
    <>
      <div className={`call row ${call.status}`}>
        <button
          type="button"
          className="item grows"
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        >
          <Icon size={16} className={call.status === "running" ? "spinning" : ""} />
          <span className="grows">
            <span className="clipped">{call.operation_id}</span>
            <small className="soft clipped">
              {call.status}
              {call.status === "failed" && `: ${call.error_code}`} · {call.caller}
            </small>
          </span>
          <Duration call={call} skew={skew} />
        </button>
        {isLive(call) && mayAbort && (
          <IconButton label={`Abort ${call.operation_id}`} icon={Square} onClick={abort} />
        )}
      </div>
      {isOpen && <Detail key={call.status} requestId={call.request_id} />}
    </>
  );
}

function Duration({ call, skew }: { call: Call; skew: number }) {
  const [now, setNow] = useState(Date.now);
  const isTicking = isLive(call);
  useEffect(() => {
    const timer = isTicking ? setInterval(() => setNow(Date.now()), TICK_MS) : undefined;
    return () => clearInterval(timer);
  }, [isTicking]);
  const seconds = (call.completed_at ?? now / 1000 + skew) - (call.started_at ?? call.requested_at);
  return <small className="duration soft">{formatDuration(seconds)}</small>;
}

function Detail({ requestId }: { requestId: string }) {
  const { client } = useEditor();
  const [text, setText] = useState("…");
  useEffect(() => {
    client.call<Record<string, unknown>>("calls.get", { request_id: requestId }).then(
      ({ request_id, input, output, error }) => {
        const known = Object.entries({ request_id, input, output, error }).filter(
          ([, each]) => each !== null,
        );
        setText(JSON.stringify(Object.fromEntries(known), null, 2));
      },
      (error) => setText(errorMessage(error)),
    );
  }, [client, requestId]);
  return <pre className="payload">{text}</pre>;
}
