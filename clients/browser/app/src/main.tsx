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

const REFUSALS: Record<string, string> = {
  TOKEN_EXPIRED: "That link has expired",
  TOKEN_REVOKED: "That link was withdrawn",
};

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
  const known = Object.hasOwn(REFUSALS, refused) ? REFUSALS[refused] : undefined;
  toast(known ?? "That link is not valid", { detail: "Ask for a new one.", isError: true });
}

createRoot(document.getElementById("app") as HTMLElement).render(<App />);

registerServiceWorker();
