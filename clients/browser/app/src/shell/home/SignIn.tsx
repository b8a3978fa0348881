import { type ReactNode, useState } from "react";
import { HUB_URL, request } from "../hub.ts";
import { Form } from "../ui/Form.tsx";
import { TextField } from "../ui/Inputs.tsx";
import logo from "../ui/logo.svg";
import { Page } from "../ui/Notice.tsx";
import { useRequest } from "../ui/useRequest.ts";
import "./home.css";

interface Props {
  reason?: string;
  onDone(): void;
  children?: ReactNode;
}

const readOptions = () => request<{ provider: string | null }>("GET", "accounts/options");

export function SignIn({ reason, onDone, children }: Props) {
  const [username, setUsername] = useState("");
  const [password, setPassword] = useState("");
  const [token, setToken] = useState("");
  const hasAccounts = useRequest(readOptions).error?.code !== "OPERATION_NOT_FOUND";
  const hasToken = token.trim() !== "";

  async function signIn() {
    if (hasToken) await request("POST", "api/session", { token: token.trim() });
    else await request("POST", "accounts/sign-in", { username, password });
    onDone();
  }

  return (
    <Page>
      <SignInCard
        title="Sign in to Canvas Hub"
        text={reason ?? "No account yet? Ask an admin for an invitation."}
      >
        <Form verb="Sign in" onSubmit={signIn}>
          {hasAccounts && (
            <>
              <TextField
                label="Username or e-mail"
                autoComplete="username"
                autoCapitalize="none"
                required={!hasToken}
                value={username}
                onChange={setUsername}
              />
              <TextField
                label="Password"
                type="password"
                autoComplete="current-password"
                required={!hasToken}
                value={password}
                onChange={setPassword}
              />
              <small className="divider soft">or</small>
            </>
          )}
          <TextField
            label="Token"
            className="input masked"
            autoComplete="off"
            spellCheck={false}
            required={!hasAccounts}
            value={token}
            onChange={setToken}
          />
        </Form>
        <small className="soft">
          If you run this hub, its token is in <code>admin-token</code> in its data folder.
        </small>
      </SignInCard>
      {children}
    </Page>
  );
}

/** With the button of the hub's OpenID Connect provider, if it has one. */
export function SignInCard({
  title,
  text,
  children,
}: {
  title: string;
  text: string;
  children: ReactNode;
}) {
  const provider = useRequest(readOptions).value?.provider;
  const next = `/${(location.pathname + location.search).slice(HUB_URL.pathname.length)}`;
  return (
    <div className="sign-in island stack">
      <img src={logo} alt="" width={40} height={40} />
      <div>
        <h1>{title}</h1>
        <p className="soft">{text}</p>
      </div>
      {provider && (
        <a
          className="button"
          href={new URL(`accounts/oidc/start?${new URLSearchParams({ next })}`, HUB_URL).href}
        >
          <span className="clipped">Continue with {provider}</span>
        </a>
      )}
      {children}
    </div>
  );
}
