import { useState } from "react";
import { Dialog, Field, Form } from "../../plugin-api/index.ts";

interface Props {
  name: string;
  /** Rejects if the password is wrong, and may then be called again. */
  attempt(password: string): Promise<void>;
  cancel(): void;
}

export function PasswordDialog({ name, attempt, cancel }: Props) {
  const [password, setPassword] = useState("");
  return (
    <Dialog title="This PDF has a password" onClose={cancel}>
      <Form
        verb="Unlock"
        onSubmit={() => attempt(password).finally(() => setPassword(""))}
        onCancel={cancel}
      >
        <p className="soft file-name">
          Everyone in this workspace will be able to read “{name}”. The password is not kept.
        </p>
        <Field label="Password">
          <input
            className="input"
            type="password"
            autoComplete="off"
            required
            value={password}
            onChange={({ target }) => setPassword(target.value)}
          />
        </Field>
      </Form>
    </Dialog>
  );
}
