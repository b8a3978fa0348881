import { connect, HubError } from "@canvas-hub/client";
import { ReactFlowProvider } from "@xyflow/react";
import { CloudOff, FileQuestion, Lock, MousePointerClick, TriangleAlert } from "lucide-react";
import { useCallback, useEffect, useState } from "react";
import { useKeys } from "../actions/keys.ts";
import { BottomBar } from "../bars/BottomBar.tsx";
import { Following } from "../bars/People.tsx";
import { SidePanel } from "../bars/SidePanel.tsx";
import { TopBar } from "../bars/TopBar.tsx";
import { Unsent, useUnsent } from "../bars/Unsent.tsx";
import { VersionSlider } from "../bars/VersionSlider.tsx";
import { PluginDialogs } from "../dialogs/PluginDialogs.tsx";
import { SearchDialog } from "../dialogs/SearchDialog.tsx";
import { ShortcutsDialog } from "../dialogs/ShortcutsDialog.tsx";
import { EditorProvider, useEditor, useEditorState } from "../editor/context.ts";
import { Editor } from "../editor/editor.ts";
import { goToNode, onLink } from "../editor/links.ts";
import { loadView } from "../editor/viewState.ts";
import { Uploads } from "../files/Uploads.tsx";
import { uploadsOf } from "../files/uploadQueue.ts";
import { SignIn } from "../home/SignIn.tsx";
import { removeOfflineCopies, useSignOut } from "../home/signOut.ts";
import { errorMessage, follow, HUB_URL, needsSignIn, pageOf } from "../hub.ts";
import { ShareDialog } from "../people/ShareDialog.tsx";
import { announceRoleChanges, keepFollowing, keepNames } from "../people/together.ts";
import { banners, openListeners } from "../registry/hooks.ts";
import { creatableTypes, extraCommandsOf } from "../registry/nodeTypes.ts";
import { panelLayoutOf } from "../registry/panels.ts";
import { TextEditor } from "../text/SharedField.tsx";
import { Button } from "../ui/Button.tsx";
import { formatCount } from "../ui/format.ts";
import { Loading, Notice, Page } from "../ui/Notice.tsx";
import { CanvasOffers } from "../unsaved/CanvasOffers.tsx";
import { Journal } from "../unsaved/journal.ts";
import { Offers } from "../unsaved/Offers.tsx";
import { NO_WORKSPACE } from "../unsaved/reasons.ts";
import { offerPending } from "../unsaved/store.ts";
import { ContextMenu } from "./ContextMenu.tsx";
import { Surface } from "./Surface.tsx";

const DIALOGS = {
  search: SearchDialog,
  connect: SearchDialog,

  share: ShareDialog,
  shortcuts: ShortcutsDialog,
};

const FAILURES = new Map([
  [
    "WORKSPACE_NOT_FOUND",
    {
      icon: FileQuestion,
      title: "This workspace does not exist",
      text: "It may have been deleted.",
    },
  ],
  [
    "ACCESS_DENIED",
    {
      icon: Lock,
      title: "You cannot open this workspace",
      text: "It may have been deleted, or not be shared with you. Ask one of its owners.",
    },
  ],
  [
    "CONNECTION_FAILED",
    {
      icon: CloudOff,
      title: "The hub cannot be reached",
      text: "This browser has no offline copy of the workspace.",
    },
  ],
]);

const SIGNED_OUT = new HubError("UNAUTHENTICATED", "You signed out in another tab.");

const SIGN_IN_REASONS = new Map([
  ["TOKEN_EXPIRED", "Your sign-in or link has expired. Sign in, or open a new link."],
  ["TOKEN_REVOKED", "Your sign-in or link was withdrawn. Sign in, or open a new link."],
]);

function signInReason(error: HubError): string | undefined {
  if (error === SIGNED_OUT) return error.message;
  return SIGN_IN_REASONS.get(error.code);
}

export function CanvasPage({ slug }: { slug: string }) {
  const [attempt, setAttempt] = useState(0);
  return <Attempt key={attempt} slug={slug} onRetry={() => setAttempt(attempt + 1)} />;
}

function Attempt({ slug, onRetry }: { slug: string; onRetry(): void }) {
  const [opened, setOutcome] = useState<Editor | HubError | null>(null);
  const [isSignedOut, setSignedOut] = useState(false);
  const outcome = isSignedOut ? SIGNED_OUT : opened;
  useSignOut(useCallback(() => setSignedOut(true), []));
  useEffect(() => {
    if (!isSignedOut || !(opened instanceof Editor)) return;
    opened.close();
    // Without waiting for unsent edits, which stay in the browser. Closing saves a copy.
    void opened.client.close(0).then(removeOfflineCopies);
  }, [isSignedOut, opened]);
  useEffect(() => {
    const options = { undoScope: "session" } as const;
    const opening = connect(HUB_URL, slug, options).then(async (client) => {
      const journal = new Journal(client);
      const hooks = { extraCommands: extraCommandsOf, panelLayout: panelLayoutOf };
      const editor = new Editor(client, journal, await loadView(client), hooks);
      keepNames(editor);
      keepFollowing(editor);
      announceRoleChanges(editor);
      onLink(editor, "node", (id) => goToNode(editor, id));
      for (const listener of openListeners) listener(editor);
      setOutcome(editor);
      client.waitClosed().catch(setOutcome);
      return editor;
    });
    opening.catch(setOutcome);
    return () =>
      void opening.then(
        (editor) => editor.close(),
        () => {},
      );
  }, [slug]);
  const isGone = outcome instanceof HubError && outcome.code === "WORKSPACE_NOT_FOUND";
  useEffect(() => {
    if (isGone) offerPending(slug, NO_WORKSPACE);
  }, [isGone, slug]);

  if (outcome instanceof Editor) {
    return (
      <EditorProvider editor={outcome}>
        <ReactFlowProvider>
          <Canvas />
        </ReactFlowProvider>
      </EditorProvider>
    );
  }
  if (outcome === null)
    return (
      <Page>
        <Loading>Opening the workspace…</Loading>
      </Page>
    );
  if (needsSignIn(outcome)) return <SignInAgain slug={slug} error={outcome} onDone={onRetry} />;
  const { icon, title, text } = FAILURES.get(outcome.code) ?? {
    icon: TriangleAlert,
    title: "This workspace cannot be opened",
    text: errorMessage(outcome),
  };
  const actions = (
    <>
      <a className="button" href={pageOf(null)} onClick={follow}>
        All workspaces
      </a>
      <Button onClick={onRetry}>Try again</Button>
    </>
  );
  return (
    <Page>
      <Notice icon={icon} title={title} actions={actions}>
        {text}
      </Notice>
      <Offers shows={({ workspace }) => workspace === slug} />
    </Page>
  );
}

function SignInAgain({ slug, error, onDone }: { slug: string; error: HubError; onDone(): void }) {
  const waiting = useUnsent(slug).reduce((sum, [, count]) => sum + count, 0);
  let reason = signInReason(error);
  if (waiting) {
    reason ??= "Your sign-in has ended.";
    reason += ` This browser keeps your ${formatCount(waiting, "unsent edit")} until then.`;
  }
  return (
    <SignIn reason={reason} onDone={onDone}>
      <Offers shows={({ workspace }) => workspace === slug} />
    </SignIn>
  );
}

function Canvas() {
  const editor = useEditor();
  useKeys(editor);
  useEffect(() => {
    // So that the first node of a kind can be typed into the moment that it is made.
    for (const { View } of editor.state.mayEdit ? creatableTypes() : [])
      View.preload?.().catch(console.warn);
    if (editor.state.mayEdit) TextEditor.preload().catch(console.warn);
    const warn = (event: Event) =>
      (uploadsOf(editor).isBusy || (editor.client.pending && !editor.client.isPersistent)) &&
      event.preventDefault();
    addEventListener("beforeunload", warn);
    return () => removeEventListener("beforeunload", warn);
  }, [editor]);
  return (
    <>
      <TopBar />
      <BottomBar />
      <VersionSlider />
      <SidePanel />
      <Surface />
      <div className="banners">
        <Unsent />
        <CanvasOffers />
        <Following />
        {banners.map(({ id, View }) => (
          <View key={id} />
        ))}
      </div>
      <Uploads />
      <EmptyHint />
      <ContextMenu />
      <OpenDialog />
      <PluginDialogs />
    </>
  );
}

function EmptyHint() {
  const isEmpty = useEditorState((state) => state.isEmpty && state.pastVersion === null);
  const mayEdit = useEditorState((state) => state.mayEdit);
  return (
    isEmpty && (
      <div className="empty-hint">
        <Notice icon={MousePointerClick} title="This canvas is empty">
          {mayEdit
            ? "Double-click anywhere to write a note, drop a file, or add something from the bar below."
            : "What others add will show here at once."}
        </Notice>
      </div>
    )
  );
}

function OpenDialog() {
  const editor = useEditor();
  const name = useEditorState((state) => state.dialog);
  const Open = name && DIALOGS[name];
  return Open && <Open key={name} onClose={() => editor.set({ dialog: null })} />;
}
