import { may } from "@canvas-hub/client";
import { Ellipsis, LayoutGrid, Pencil, Plus, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Button } from "../ui/Button.tsx";
import { formatAgo } from "../ui/format.ts";
import { Tabs } from "../ui/Inputs.tsx";
import { Menu, MenuItem } from "../ui/Menu.tsx";
import { Notice } from "../ui/Notice.tsx";
import { Offers } from "../unsaved/Offers.tsx";
import { Bin } from "./Bin.tsx";
import { CreateDialog, DeleteDialog, RenameDialog } from "./dialogs.tsx";
import { ImportButton } from "./ImportButton.tsx";
import { isAdmin, isMember, isMine, type Listed, type Listing } from "./listing.ts";
import { Row } from "./Row.tsx";
import { SearchResults } from "./SearchResults.tsx";

const TABS = { recent: "Recent", mine: "Mine", shared: "Shared with me", bin: "Bin" };
// Leaving a canvas records the visit, a moment after the visitor's own last edit at the latest.
const SLACK_SECONDS = 1;

export function Workspaces({ identity, workspaces, names, reload }: Listing & { reload(): void }) {
  const [dialog, setDialog] = useState<ReactNode>(null);
  const [tab, setTab] = useState<keyof typeof TABS>("recent");
  const [typed, setTyped] = useState("");
  const onClose = () => {
    setDialog(null);
    reload();
  };
  const canOwn = isMember(identity) || isAdmin(identity);
  const mayCreate = canOwn || may(identity, "write", "*");
  const create = (
    <Button
      look="primary"
      icon={Plus}
      onClick={() => setDialog(<CreateDialog onClose={onClose} />)}
    >
      New workspace
    </Button>
  );
  const query = typed.trim();
  const isShown = (each: Listed) =>
    query
      ? `${each.title} ${each.slug}`.toLowerCase().includes(query.toLowerCase())
      : tab === "recent" || isMine(each, identity) === (tab === "mine");
  const timeOf = ({ changedAt = 0, visitedAt = 0 }: Listed) =>
    tab === "recent" ? Math.max(changedAt, visitedAt) : changedAt;
  const shown = workspaces.filter(isShown).sort((one, other) => timeOf(other) - timeOf(one));

  function row(each: Listed) {
    const { slug, title, owners, changedAt, visitedAt } = each;
    const others = isMine(each, identity) ? [] : owners.map((id) => names.get(id) ?? id);
    const rights = (right: "manage" | "write" | "comment") => may(each.identity, right, slug);
    return (
      <Row
        key={slug}
        slug={slug}
        title={title}
        remark={each.identity === identity ? others.slice(0, 3).join(", ") : "by a guest link"}
        note={changedAt ? `Changed ${formatAgo(changedAt)}` : ""}
        hasNews={(changedAt ?? 0) > (visitedAt ?? Infinity) + SLACK_SECONDS}
      >
        {rights("manage") ? (
          <Menu label={`Actions for ${title}`} icon={Ellipsis}>
            <MenuItem
              icon={Pencil}
              onClick={() => setDialog(<RenameDialog workspace={each} onClose={onClose} />)}
            >
              Rename
            </MenuItem>
            <MenuItem
              icon={Trash2}
              isDanger
              onClick={() => setDialog(<DeleteDialog workspace={each} onClose={onClose} />)}
            >
              Delete
            </MenuItem>
          </Menu>
        ) : (
          <small className="soft">
            {rights("write") ? "Can edit" : rights("comment") ? "Can comment" : "Read-only"}
          </small>
        )}
      </Row>
    );
  }

  const isEmpty = !workspaces.length;
  return (
    <main className="stack">
      <div className="heading row">
        <h1 className="grows">Workspaces</h1>
        {mayCreate && <ImportButton identity={identity} reload={reload} />}
        {mayCreate && (!isEmpty || tab === "bin") && create}
      </div>
      <Offers
        namesWorkspace
        shows={({ workspace, holder }) =>
          holder === identity.id && !workspaces.some(({ slug }) => slug === workspace)
        }
      />
      {!isEmpty && (
        <input
          className="input"
          type="search"
          aria-label="Search"
          placeholder="Search titles and content…"
          maxLength={200}
          value={typed}
          onChange={(event) => setTyped(event.target.value)}
        />
      )}
      {canOwn && !query && <Tabs label="Lists" value={tab} options={TABS} onChange={setTab} />}
      {tab === "bin" && !query ? (
        <Bin onRestore={reload} />
      ) : (
        (shown.length > 0 || !query) && (
          <div className="workspaces">
            {!shown.length && (
              <Notice
                icon={LayoutGrid}
                title={isEmpty ? "No workspaces yet" : "None here"}
                actions={mayCreate && isEmpty && create}
              >
                {mayCreate && tab !== "shared"
                  ? "A workspace is one canvas that people and bots share."
                  : "None has been shared with you."}
              </Notice>
            )}
            <ul className="plain">{shown.map(row)}</ul>
          </div>
        )
      )}
      {query && <SearchResults text={query} />}
      {dialog}
    </main>
  );
}
