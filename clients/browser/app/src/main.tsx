import { fetchExtensions } from "./shell/extensionList.ts";
import { registerServiceWorker } from "./shell/serviceWorker.ts";
import "@fontsource-variable/inter/wght.css";
import "./shell/ui/theme.css";
import "./shell/ui/controls.css";
import { lazy, Suspense } from "react";
import { createRoot } from "react-dom/client";
import { Home } from "./shell/home/Home.tsx";
import { useWorkspaceSlug } from "./shell/hub.ts";
import { ErrorBoundary } from "./shell/ui/ErrorBoundary.tsx";
import { Loading, Page } from "./shell/ui/Notice.tsx";
import { Toasts, toast } from "./shell/ui/Toasts.tsx";

const CanvasPage = lazy(async () => {
  const [canvas, extensions] = await Promise.all([import("./canvas.ts"), fetchExtensions()]);
  await canvas.installPlugins(extensions);
  return { default: canvas.CanvasPage };
});

const ASK_AGAIN = "Ask for a new one.";
const REFUSALS = new Map([
  ["TOKEN_EXPIRED", ["That link has expired", ASK_AGAIN]],
  ["TOKEN_REVOKED", ["That link was withdrawn", ASK_AGAIN]],
  ["RATE_LIMITED", ["Too many people have opened that link", "Try again later."]],
  ["SIGN_IN_FAILED", ["That account may not use this hub", "Ask an admin for an invitation."]],
  ["PROVIDER_FAILED", ["Signing in did not work", "Try again. If it goes on, tell an admin."]],
]);

function App() {
  const slug = useWorkspaceSlug();
  return (
    <>
      <ErrorBoundary key={slug} frame={Page}>
        <Suspense
          fallback={
            <Page>
              <Loading />
            </Page>
          }
        >
          {slug === null ? <Home /> : <CanvasPage slug={slug} />}
        </Suspense>
      </ErrorBoundary>
      <Toasts />
    </>
  );
}

const refused = new URLSearchParams(location.search).get("refused");
if (refused !== null) {
  history.replaceState(null, "", location.pathname);
  const [title = "That link is not valid", detail = ASK_AGAIN] = REFUSALS.get(refused) ?? [];
  toast(title, { detail, isError: true });
}

createRoot(document.getElementById("app") as HTMLElement).render(<App />);

registerServiceWorker();
