import { type ReactNode, useState } from "react";
import { request } from "../hub.ts";
import { Field, Form } from "../ui/Form.tsx";
import logo from "../ui/logo.svg";
import { Page } from "../ui/Notice.tsx";
import "./home.css";

interface Props {
  reason?: string;
  onDone(): void;
  children?: ReactNode;
}

export function SignIn({ reason, onDone, children }: Props) {
  const [token, setToken] = useState("");
  const signIn = () => request("POST", "api/session", { token: token.trim() }).then(onDone);
  return (
    <Page>
      <div className="sign-in island stack">
        <img src={logo} alt="" width={40} height={40} />
        <div>
          <h1>Sign in to Canvas Hub</h1>
          <p className="soft">
            {reason ?? "Open a link that someone shared with you, or paste a token."}
          </p>
        </div>
        <Form verb="Sign in" onSubmit={signIn}>
          <Field label="Token">
            <input
              className="input"
              type="password"
              required
              value={token}
              onChange={(event) => setToken(event.target.value)}
            />
          </Field>
        </Form>
        <small className="soft">
          If you run this hub, its token is in <code>admin-token</code> in its data folder.
        </small>
      </div>
      {children}
    </Page>
  );
}
