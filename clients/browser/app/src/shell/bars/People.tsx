import { useState } from "react";
import { useShallow } from "zustand/react/shallow";
import { useEditor, useEditorState } from "../editor/context.ts";
import { usePreferences } from "../preferences.ts";
import { Dialog } from "../ui/Dialog.tsx";
import { Field, Form } from "../ui/Form.tsx";

const MAX_SHOWN = 4;

const initialOf = (name: string) => [...name][0]?.toUpperCase();

export function People() {
  const editor = useEditor();
  // By name alone, so that a moving cursor does not draw the bar again.
  const names = useEditorState(
    useShallow(({ collaborators }) => collaborators.map((each) => each.name + each.session)),
  );
  const own = usePreferences((each) => each.name) || editor.client.identity.id;
  const [isNaming, setNaming] = useState(false);
  const { collaborators } = editor.state;

  function goTo(session: string) {
    const cursor = editor.state.collaborators.find((each) => each.session === session)?.cursor;
    if (cursor) editor.camera.centerOn(cursor);
  }

  return (
    <div className="people row">
      {collaborators.slice(0, MAX_SHOWN).map(({ session, name, color }) => (
        <button
          key={session}
          type="button"
          className="avatar"
          style={{ background: color }}
          title={name}
          aria-label={`Go to ${name}`}
          onClick={() => goTo(session)}
        >
          {initialOf(name)}
        </button>
      ))}
      {names.length > MAX_SHOWN && (
        <span
          className="avatar own"
          title={collaborators
            .slice(MAX_SHOWN)
            .map((each) => each.name)
            .join(", ")}
        >
          +{names.length - MAX_SHOWN}
        </span>
      )}
      <button
        type="button"
        className="avatar own"
        title={`${own} (you)`}
        aria-label="Change your name"
        onClick={() => setNaming(true)}
      >
        {initialOf(own)}
      </button>
      {isNaming && <NameDialog current={own} onClose={() => setNaming(false)} />}
    </div>
  );
}

function NameDialog({ current, onClose }: { current: string; onClose(): void }) {
  const [name, setName] = useState(current);
  async function save() {
    usePreferences.setState({ name: name.trim() });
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
