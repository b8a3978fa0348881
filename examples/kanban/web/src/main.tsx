import { HubProvider } from "@canvas-hub/react";
import { YjsDocuments } from "@canvas-hub/react/yjs";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { Board } from "./Board.tsx";
import { SignIn, useSession } from "./SignIn.tsx";
import "./style.css";

const HUB_URL = import.meta.env.VITE_HUB_URL ?? "http://127.0.0.1:8765";

function App() {
  const { user, signIn, signOut, fetchToken } = useSession();
  if (!user) return <SignIn onSubmit={signIn} />;
  return (
    <HubProvider
      url={HUB_URL}
      workspace="board"
      create
      token={fetchToken}
      name={user}
      apis={[YjsDocuments]}
      fallback={<p className="page">Opening the board…</p>}
      renderError={(error, retry) => (
        <p className="page" role="alert">
          The board cannot be opened: {error.message}
          <button type="button" onClick={retry}>
            Try again
          </button>
        </p>
      )}
    >
      <Board onSignOut={signOut} />
    </HubProvider>
  );
}

createRoot(document.getElementById("root") as HTMLElement).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
