import { HubError } from "@canvas-hub/client";
import { CloudOff } from "lucide-react";
import { lazy, useCallback, useEffect, useState } from "react";
import { errorMessage, navigate, needsSignIn, pageOf, useFragment } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { Loading, Notice, Page } from "../ui/Notice.tsx";
import { Header } from "./Header.tsx";
import "./home.css";
import { Invitation } from "./Invitation.tsx";
import { isAdmin, type Listing, readListing } from "./listing.ts";
import { OfflineWorkspaces } from "./OfflineWorkspaces.tsx";
import { SignIn } from "./SignIn.tsx";
import { useSignOut } from "./signOut.ts";
import { Workspaces } from "./Workspaces.tsx";

const Admin = lazy(() => import("../admin/Admin.tsx"));

export function Home() {
  const fragment = useFragment();
  const invitation = new URLSearchParams(fragment).get("invitation");
  if (invitation !== null) return <Invitation key={invitation} token={invitation} />;
  if (fragment === "sign-in") return <SignIn onDone={() => navigate(pageOf(null))} />;
  return <SignedIn showsAdmin={fragment === "admin"} />;
}

function SignedIn({ showsAdmin }: { showsAdmin: boolean }) {
  const [listing, setListing] = useState<Listing | Error | null>(null);
  const load = useCallback(() => void readListing().then(setListing, setListing), []);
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
  return (
    <div className="home">
      <Header key={listing.identity.id} {...listing} reload={load} />
      {showsAdmin && isAdmin(listing.identity) ? (
        <Admin {...listing} reload={load} />
      ) : (
        <Workspaces {...listing} reload={load} />
      )}
    </div>
  );
}
