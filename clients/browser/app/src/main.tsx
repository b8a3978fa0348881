import "@fontsource-variable/inter/wght.css";
import "./ui/theme.css";
import "./ui/controls.css";
import { lazy, Suspense } from "react";
import { createRoot } from "react-dom/client";
import { Home } from "./home/Home.tsx";
import { HUB, useWorkspaceSlug } from "./hub.ts";
import { Boundary } from "./ui/Boundary.tsx";
import { Loading, Page } from "./ui/Notice.tsx";
import { Toasts, toast } from "./ui/Toasts.tsx";

const CanvasPage = lazy(() => import("./canvas/CanvasPage.tsx"));

const REFUSALS: Record<string, string> = {
  TOKEN_EXPIRED: "That link has expired",
  TOKEN_REVOKED: "That link was withdrawn",
};

function App() {
  const slug = useWorkspaceSlug();
  return (
    <>
      <Boundary key={slug} frame={Page}>
        <Suspense
          fallback={
            <Page>
              <Loading />
            </Page>
          }
        >
          {slug === null ? <Home /> : <CanvasPage slug={slug} />}
        </Suspense>
      </Boundary>
      <Toasts />
    </>
  );
}

const refused = new URLSearchParams(location.search).get("refused");
if (refused !== null) {
  history.replaceState(null, "", location.pathname);
  const known = Object.hasOwn(REFUSALS, refused) ? REFUSALS[refused] : undefined;
  toast(known ?? "That link is not valid", { detail: "Ask for a new one.", isError: true });
}

createRoot(document.getElementById("app") as HTMLElement).render(<App />);

// It is missing without TLS, except on localhost. Then only a reload while offline fails.
navigator.serviceWorker?.register(new URL("worker.js", HUB)).catch(console.warn);
