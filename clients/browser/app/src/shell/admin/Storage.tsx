import { callHub } from "../hub.ts";
import type { Names } from "../people/names.ts";
import { formatCount, formatSize } from "../ui/format.ts";
import { useRequest } from "../ui/useRequest.ts";
import { Entry, Rows } from "./Rows.tsx";

async function measure() {
  const { workspaces } = await callHub("workspaces.list", { sizes: true, details: true });
  return workspaces
    .map((each) => ({ ...each, history: each.history_bytes ?? 0, files: each.blob_bytes ?? 0 }))
    .sort((one, other) => other.history + other.files - (one.history + one.files));
}

export function Storage({ names }: { names: Names }) {
  const { value, error } = useRequest(measure);
  const total = (part: "history" | "files") =>
    formatSize(value?.reduce((sum, it) => sum + it[part], 0) ?? 0);
  return (
    <>
      {value && (
        <p className="soft">
          In {formatCount(value.length, "workspace")}, history takes {total("history")} and files{" "}
          {total("files")}. A file that two workspaces hold counts twice, and the bin is not
          counted.
        </p>
      )}
      <Rows label="Storage" error={error}>
        {value?.map(({ slug, title, owners, history, files }) => (
          <Entry
            key={slug}
            title={title}
            remarks={[
              owners?.map((id) => names.get(id) ?? id).join(", "),
              `history ${formatSize(history)}`,
              `files ${formatSize(files)}`,
            ]}
          >
            <span>{formatSize(history + files)}</span>
          </Entry>
        ))}
      </Rows>
    </>
  );
}
