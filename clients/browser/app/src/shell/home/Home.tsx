import { HubError, type Identity, may } from "@canvas-hub/client";
import {
  CircleUserRound,
  CloudOff,
  Ellipsis,
  LayoutGrid,
  LogOut,
  Pencil,
  Plus,
  SearchX,
  Trash2,
} from "lucide-react";
import { type ReactNode, useCallback, useEffect, useState } from "react";
import { errorMessage, needsSignIn, request } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { formatDate } from "../ui/format.ts";
import logo from "../ui/logo.svg";
import { Menu, MenuItem } from "../ui/Menu.tsx";
import { Loading, Notice, Page } from "../ui/Notice.tsx";
import { ThemeItems } from "../ui/ThemeItems.tsx";
import { toastError } from "../ui/Toasts.tsx";
import type { Listed } from "./dialogs.tsx";
import { CreateDialog, DeleteDialog, RenameDialog } from "./dialogs.tsx";
import "./home.css";
import { Offers } from "../unsaved/Offers.tsx";
import { ImportButton } from "./ImportButton.tsx";
import { OfflineWorkspaces } from "./OfflineWorkspaces.tsx";
import { Row } from "./Row.tsx";
import { SignIn } from "./SignIn.tsx";
import { signOut, useSignOut } from "./signOut.ts";

interface Listing {
  identity: Identity;
  workspaces: Listed[];
}

const FILTER_FROM = 8;

export function Home() {
  const [listing, setListing] = useState<Listing | Error | null>(null);
  const load = useCallback(() => {
    Promise.all([
      request<Listing>("GET", "api/session"),
      request<Listing>("GET", "api/workspaces"),
    ]).then(([{ identity }, { workspaces }]) => setListing({ identity, workspaces }), setListing);
  }, []);
  useEffect(() => {
    document.title = "Canvas Hub";
    load();
    addEventListener("focus", load);
    addEventListener("online", load);
    return () => {
      removeEventListener("focus", load);
      removeEventListener("online", load);
    };
  }, [load]);
  useSignOut(load);

  if (needsSignIn(listing)) return <SignIn onDone={load} />;
  if (listing === null)
    return (
      <Page>
        <Loading />
      </Page>
    );
  if (listing instanceof HubError && listing.code === "CONNECTION_FAILED")
    return <OfflineWorkspaces onRetry={load} />;
  if (listing instanceof Error) {
    return (
      <Page>
        <Notice
          icon={CloudOff}
          title="The workspaces cannot be listed"
          actions={<Button onClick={load}>Try again</Button>}
        >
          {errorMessage(listing)}
        </Notice>
      </Page>
    );
  }
  return <Workspaces {...listing} reload={load} />;
}

function Workspaces({ identity, workspaces, reload }: Listing & { reload(): void }) {
  const [dialog, setDialog] = useState<ReactNode>(null);
  const [filter, setFilter] = useState("");
  const onClose = () => {
    setDialog(null);
    reload();
  };
  const leave = () => signOut().then(reload, toastError("You are still signed in"));
  const mayCreate = may(identity, "write", "*");
  const create = (
    <Button
      look="primary"
      icon={Plus}
      onClick={() => setDialog(<CreateDialog onClose={onClose} />)}
    >
      New workspace
    </Button>
  );
  const shown = workspaces
    .filter(({ title, slug }) => `${title} ${slug}`.toLowerCase().includes(filter.toLowerCase()))
    .sort((one, other) => other.created_at - one.created_at);

  return (
    <div className="home">
      <header className="row">
        <img src={logo} alt="" width={24} height={24} />
        <strong className="grows">Canvas Hub</strong>
        <span className="soft clipped">{identity.id}</span>
        <Menu label="Account" icon={CircleUserRound}>
          <ThemeItems />
          <hr />
          <MenuItem icon={LogOut} onClick={leave}>
            Sign out
          </MenuItem>
        </Menu>
      </header>
      <main className="stack">
        <div className="heading row">
          <h1 className="grows">Workspaces</h1>
          {mayCreate && <ImportButton reload={reload} />}
          {mayCreate && workspaces.length > 0 && create}
        </div>
        <Offers
          namesWorkspace
          shows={({ workspace, holder }) =>
            holder === identity.id && !workspaces.some(({ slug }) => slug === workspace)
          }
        />
        {(workspaces.length >= FILTER_FROM || filter) && (
          <input
            className="input"
            type="search"
            aria-label="Filter"
            placeholder="Filter…"
            value={filter}
            onChange={(event) => setFilter(event.target.value)}
          />
        )}
        <div className="workspaces">
          {!workspaces.length && (
            <Notice icon={LayoutGrid} title="No workspaces yet" actions={mayCreate && create}>
              {mayCreate
                ? "A workspace is one canvas that people and bots share."
                : "None has been shared with you."}
            </Notice>
          )}
          {workspaces.length > 0 && !shown.length && (
            <Notice icon={SearchX} title="Nothing matches" />
          )}
          <ul className="plain">
            {shown.map((each) => (
              <Row
                key={each.slug}
                {...each}
                note={each.created_at > 0 ? formatDate(each.created_at) : ""}
              >
                {may(identity, "write", each.slug) ? (
                  <Menu label={`Actions for ${each.title}`} icon={Ellipsis}>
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
                  <small className="soft">Read-only</small>
                )}
              </Row>
            ))}
          </ul>
        </div>
      </main>
      {dialog}
    </div>
  );
}
