import { Eye, Users } from "lucide-react";
import { useState } from "react";
import { useShallow } from "zustand/react/shallow";
import { useEditor, useEditorState } from "../editor/context.ts";
import { callHub } from "../hub.ts";
import { usePreferences } from "../preferences.ts";
import { Button } from "../ui/Button.tsx";
import { Dialog } from "../ui/Dialog.tsx";
import { Field, Form } from "../ui/Form.tsx";
import { Menu, MenuItem } from "../ui/Menu.tsx";

const MAX_SHOWN = 4;

const initialOf = (name: string) => [...name][0]?.toUpperCase();

export function People() {
  const editor = useEditor();
  // By name alone, so that a moving cursor does not draw the bar again.
  const names = useEditorState(
    useShallow(({ collaborators }) => collaborators.map((each) => each.name + each.session)),
  );
  const following = useEditorState((state) => state.following);
  const { id, scopes } = editor.client.identity;
  const ofAccount = useEditorState((state) => scopes.includes("member") && state.names.get(id));
  const chosen = usePreferences((each) => each.name);
  const own = ofAccount || chosen || id;
  const [isNaming, setNaming] = useState(false);
  const { collaborators } = editor.state;

  /** A bot has no view, but may have a cursor. */
  function follow(session: string) {
    const { view, cursor } = editor.state.collaborators.find((it) => it.session === session) ?? {};
    editor.set({ following: view && session !== following ? session : null });
    editor.collaborators.share();
    if (!view && cursor) editor.camera.centerOn(cursor);
  }

  return (
    <div className="people row">
      {collaborators.slice(0, MAX_SHOWN).map(({ session, name, color }) => (
        <button
          key={session}
          type="button"
          className="avatar other"
          style={{ background: color }}
          title={name}
          aria-label={`Go to ${name}`}
          aria-pressed={session === following}
          onClick={() => follow(session)}
        >
          {initialOf(name)}
        </button>
      ))}
      <button
        type="button"
        className="avatar own"
        title={`${own} (you)`}
        aria-label="Change your name"
        onClick={() => setNaming(true)}
      >
        {initialOf(own)}
      </button>
      {names.length > 1 && (
        <span className={`everyone ${names.length > MAX_SHOWN ? "" : "when-cramped"}`}>
          <Menu label={`${names.length} other people`} icon={Users}>
            {collaborators.map(({ session, name }) => (
              <MenuItem key={session} icon={Eye} onClick={() => follow(session)}>
                {name}
              </MenuItem>
            ))}
          </Menu>
        </span>
      )}
      {isNaming && (
        <NameDialog current={own} hasAccount={!!ofAccount} onClose={() => setNaming(false)} />
      )}
    </div>
  );
}

export function Following() {
  const editor = useEditor();
  const name = useEditorState(
    ({ collaborators, following }) => collaborators.find((it) => it.session === following)?.name,
  );
  function stop() {
    editor.set({ following: null });
    editor.collaborators.share();
  }
  return (
    name !== undefined && (
      <section className="unsent island row" aria-label="Following">
        <span className="grows">You are following {name}.</span>
        <Button onClick={stop}>Stop</Button>
      </section>
    )
  );
}

function NameDialog({
  current,
  hasAccount,
  onClose,
}: {
  current: string;
  hasAccount: boolean;
  onClose(): void;
}) {
  const editor = useEditor();
  const [name, setName] = useState(current);
  async function save() {
    if (hasAccount) {
      const saved = await callHub("accounts.update_profile", { name });
      editor.set({ names: new Map(editor.state.names).set(saved.id, saved.name) });
    } else usePreferences.setState({ name: name.trim() });
    onClose();
  }
  return (
    <Dialog title="Your name" onClose={onClose}>
      <Form verb="Save" onSubmit={save} onCancel={onClose}>
        <Field label="Shown to others beside your cursor">
          <input
            className="input"
            maxLength={60}
            value={name}
            onChange={(event) => setName(event.target.value)}
            onFocus={(event) => event.target.select()}
          />
        </Field>
      </Form>
    </Dialog>
  );
}
